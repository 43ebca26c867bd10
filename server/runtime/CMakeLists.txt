texsynth_library(server_runtime
  PUBLIC texsynth::runtime absl::core_headers Threads::Threads
  PRIVATE absl::cord texsynth::text)
