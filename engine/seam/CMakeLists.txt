texsynth_library(seam PUBLIC texsynth::image)
