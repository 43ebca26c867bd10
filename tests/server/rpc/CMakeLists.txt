texsynth_test(rpc texsynth::rpc)
