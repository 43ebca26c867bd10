texsynth_library(material PUBLIC texsynth::image)
