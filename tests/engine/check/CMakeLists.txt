texsynth_test(check texsynth::check)
