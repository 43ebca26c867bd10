texsynth_test(image texsynth::image)
