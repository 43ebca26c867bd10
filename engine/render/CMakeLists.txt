texsynth_library(render PUBLIC texsynth::material PRIVATE hwy::hwy)
