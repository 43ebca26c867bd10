texsynth_test(release texsynth::engine)
