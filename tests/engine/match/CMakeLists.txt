texsynth_test(match texsynth::methods hwy::hwy)
