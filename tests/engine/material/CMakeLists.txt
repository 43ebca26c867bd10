texsynth_test(material texsynth::material)
