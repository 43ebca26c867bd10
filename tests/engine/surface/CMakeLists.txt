texsynth_test(surface texsynth::surface)
