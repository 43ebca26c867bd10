texsynth_library(analysis PUBLIC texsynth::render texsynth::network PRIVATE hwy::hwy)
