# The baseline of scripts/load-benchmark.
add_executable(bare_engine bare_engine.cc)
set_target_properties(bare_engine PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/tests)
target_link_libraries(bare_engine PRIVATE texsynth::pipeline)
