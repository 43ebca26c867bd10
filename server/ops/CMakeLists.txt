find_package(CLI11 REQUIRED)
find_package(OpenSSL REQUIRED)
find_package(spdlog REQUIRED)
find_package(gRPC CONFIG REQUIRED)
# Its CMake config also wants the libraries of parts that are not used here.
find_library(TEXSYNTH_PROMETHEUS prometheus-cpp-core REQUIRED)

texsynth_library(ops
  PUBLIC texsynth::http texsynth::postgres
  PRIVATE texsynth::s3 CLI11::CLI11 OpenSSL::SSL spdlog::spdlog gRPC::grpc++_reflection
          texsynth::manual texsynth::text ${TEXSYNTH_PROMETHEUS})
target_compile_options(texsynth_ops PRIVATE ${TEXSYNTH_GRPC_OPTIONS})
target_compile_definitions(texsynth_ops PRIVATE TEXSYNTH_VERSION="${PROJECT_VERSION}")
if(gRPC_VERSION VERSION_GREATER_EQUAL 1.65)
  set_source_files_properties(logging.cc PROPERTIES COMPILE_DEFINITIONS TEXSYNTH_GRPC_LOGS_WITH_ABSEIL)
  target_link_libraries(texsynth_ops PRIVATE absl::log_initialize absl::log_sink_registry)
endif()

add_executable(texsynthd main.cc)
target_link_libraries(texsynthd PRIVATE texsynth::ops)
