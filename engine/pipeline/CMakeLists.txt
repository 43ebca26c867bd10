texsynth_library(pipeline PUBLIC texsynth::codec texsynth::methods texsynth::photo)
