find_package(CLI11 REQUIRED)
find_package(nlohmann_json REQUIRED)
pkg_check_modules(TEXSYNTH_WEBP REQUIRED IMPORTED_TARGET libwebp)

file(GLOB_RECURSE sources CONFIGURE_DEPENDS *.cc)
add_executable(texsynth ${sources})
texsynth_use_headers(texsynth service)
target_compile_definitions(texsynth PRIVATE TEXSYNTH_VERSION="${PROJECT_VERSION}")
texsynth_static_grpc(archives)
# Its only database is a private one in memory, and binding SQLite's symbols takes a millisecond.
find_library(TEXSYNTH_STATIC_SQLITE libsqlite3.a)
if(archives AND TEXSYNTH_STATIC_SQLITE)
  list(APPEND archives ${TEXSYNTH_STATIC_SQLITE})
endif()
target_link_libraries(texsynth PRIVATE ${archives})
target_link_libraries(texsynth PRIVATE texsynth::client texsynth::digest texsynth::pipeline
                                       texsynth::embedded texsynth::server_runtime texsynth::service
                                       texsynth::manual texsynth::text PkgConfig::TEXSYNTH_WEBP
                                       CLI11::CLI11 nlohmann_json::nlohmann_json)
