texsynth_test(surface texsynth::surface hwy::hwy)
