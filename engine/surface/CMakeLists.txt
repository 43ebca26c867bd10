texsynth_library(surface PUBLIC texsynth::codec)
