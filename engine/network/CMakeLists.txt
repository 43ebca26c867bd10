texsynth_library(network PUBLIC texsynth::surface PRIVATE hwy::hwy)
set(weights ${CMAKE_CURRENT_SOURCE_DIR}/weights.bin)
set_source_files_properties(weights.cc PROPERTIES
  COMPILE_DEFINITIONS TEXSYNTH_WEIGHTS_PATH="${weights}" OBJECT_DEPENDS ${weights})
