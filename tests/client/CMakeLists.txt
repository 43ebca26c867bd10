texsynth_test(client texsynth::client)
