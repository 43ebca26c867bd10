texsynth_library(methods RECURSE PUBLIC texsynth::patches texsynth::check PRIVATE hwy::hwy)
