# Both sides of scripts/load-benchmark's overhead line.
add_executable(job_timer job_timer.cc)
set_target_properties(job_timer PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/tests)
target_link_libraries(job_timer PRIVATE texsynth::pipeline texsynth::client texsynth::stubs)

# The farm line of scripts/load-benchmark.
add_executable(farm_simulator farm_simulator.cc)
set_target_properties(farm_simulator PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/tests)
target_link_libraries(farm_simulator PRIVATE texsynth::jobs texsynth::postgres)

# The network line of scripts/benchmark.
add_executable(network_timer network_timer.cc)
set_target_properties(network_timer PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/tests)
target_link_libraries(network_timer PRIVATE texsynth::network hwy::hwy)
