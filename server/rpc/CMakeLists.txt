texsynth_library(rpc PUBLIC texsynth::service PRIVATE texsynth::stubs absl::synchronization)
