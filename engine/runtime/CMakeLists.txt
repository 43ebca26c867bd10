texsynth_library(runtime
  PUBLIC absl::function_ref absl::status absl::statusor absl::strings absl::str_format
  PRIVATE TBB::tbb)
