texsynth_test(analysis texsynth::analysis)
