texsynth_library(match PUBLIC texsynth::image PRIVATE hwy::hwy)
