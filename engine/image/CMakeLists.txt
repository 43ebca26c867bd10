texsynth_library(image PUBLIC texsynth::runtime texsynth_opencv PRIVATE hwy::hwy)
