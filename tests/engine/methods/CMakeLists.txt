texsynth_test(methods texsynth::methods $<TARGET_NAME_IF_EXISTS:texsynth_codec> hwy::hwy rapidcheck)
