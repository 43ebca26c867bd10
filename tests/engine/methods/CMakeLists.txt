texsynth_test(methods texsynth::methods texsynth::codec hwy::hwy)
