find_package(CLI11 REQUIRED)
find_package(nlohmann_json REQUIRED)

file(GLOB sources CONFIGURE_DEPENDS *.cc)
add_executable(texsynth ${sources})
target_compile_definitions(texsynth PRIVATE TEXSYNTH_VERSION="${PROJECT_VERSION}")
target_link_libraries(texsynth PRIVATE texsynth::client texsynth::codec texsynth::digest
                                       texsynth::embedded texsynth::server_runtime
                                       CLI11::CLI11 nlohmann_json::nlohmann_json)
