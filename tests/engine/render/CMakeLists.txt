texsynth_test(render texsynth::analysis hwy::hwy)
