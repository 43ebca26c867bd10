texsynth_test(render texsynth::analysis)
