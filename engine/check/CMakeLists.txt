texsynth_library(check PUBLIC texsynth::analysis)
