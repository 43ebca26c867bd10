texsynth_library(runtime
  PUBLIC absl::function_ref absl::status absl::statusor absl::strings absl::str_format
  PRIVATE TBB::tbb)
if(TEXSYNTH_SANITIZE)
  set_source_files_properties(assert.cc PROPERTIES COMPILE_DEFINITIONS TEXSYNTH_ALWAYS_ASSERT)
endif()
