texsynth_test(codec texsynth::codec)
