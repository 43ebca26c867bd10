texsynth_test(seam texsynth::methods)
