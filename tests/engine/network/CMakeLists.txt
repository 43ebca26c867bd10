texsynth_test(network texsynth::network texsynth::codec hwy::hwy)
