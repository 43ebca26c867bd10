texsynth_test(seam texsynth::seam)
