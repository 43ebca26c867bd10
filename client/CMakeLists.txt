add_compile_options(${TEXSYNTH_SERVICE_OPTIONS})
set(TEXSYNTH_HEADER_SET service)
texsynth_library(client PUBLIC texsynth::messages texsynth::runtime absl::time absl::synchronization
                        PRIVATE texsynth::digest texsynth::stubs texsynth::text absl::cleanup)
add_subdirectory(cli)
