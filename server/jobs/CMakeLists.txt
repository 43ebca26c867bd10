texsynth_library(jobs PUBLIC texsynth::store)
