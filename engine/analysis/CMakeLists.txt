texsynth_library(analysis PUBLIC texsynth::render)
