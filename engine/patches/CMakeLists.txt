texsynth_library(patches PUBLIC texsynth::analysis texsynth::match texsynth::seam)
