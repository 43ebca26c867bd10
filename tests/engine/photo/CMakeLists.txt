texsynth_test(photo texsynth::photo)
