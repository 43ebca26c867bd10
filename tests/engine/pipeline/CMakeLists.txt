texsynth_test(pipeline texsynth::pipeline hwy::hwy)
