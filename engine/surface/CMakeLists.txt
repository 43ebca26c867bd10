texsynth_library(surface PUBLIC texsynth::codec PRIVATE hwy::hwy)
