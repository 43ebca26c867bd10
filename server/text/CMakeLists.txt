texsynth_library(text PUBLIC texsynth::runtime)
