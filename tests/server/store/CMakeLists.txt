texsynth_test(store texsynth::postgres texsynth::s3)
