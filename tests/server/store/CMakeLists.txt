texsynth_test(store texsynth::postgres)
