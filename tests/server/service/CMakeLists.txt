texsynth_test(service texsynth::service)
