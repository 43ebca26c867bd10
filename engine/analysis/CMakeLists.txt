texsynth_library(analysis PUBLIC texsynth::render PRIVATE hwy::hwy)
