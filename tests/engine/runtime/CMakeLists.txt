texsynth_test(runtime texsynth::runtime)
