texsynth_test(text texsynth::text)
