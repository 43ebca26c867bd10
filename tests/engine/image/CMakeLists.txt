texsynth_test(image texsynth::analysis)
