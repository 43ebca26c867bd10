texsynth_test(match texsynth::match hwy::hwy)
