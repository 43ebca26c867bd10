texsynth_library(methods RECURSE PUBLIC texsynth::match texsynth::seam)
