texsynth_library(methods RECURSE PUBLIC texsynth::match $<TARGET_NAME_IF_EXISTS:texsynth_seam>)
