texsynth_library(photo PUBLIC texsynth::analysis)
