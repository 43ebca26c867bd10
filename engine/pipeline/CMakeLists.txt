texsynth_library(pipeline PUBLIC $<TARGET_NAME_IF_EXISTS:texsynth_codec> texsynth::methods)
