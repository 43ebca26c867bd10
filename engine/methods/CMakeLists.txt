texsynth_library(methods RECURSE PUBLIC texsynth::analysis texsynth::match texsynth::seam)
