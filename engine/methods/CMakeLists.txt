texsynth_library(methods RECURSE PUBLIC texsynth::patches PRIVATE hwy::hwy)
