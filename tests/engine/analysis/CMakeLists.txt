texsynth_test(analysis texsynth::analysis hwy::hwy)
