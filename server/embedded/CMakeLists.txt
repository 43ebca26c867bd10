texsynth_library(embedded PUBLIC texsynth::pipeline PRIVATE texsynth::rpc)
