# This code waits for files and the network; the optimizer's higher levels only slow the build.
add_compile_options(-O1)
texsynth_library(client PUBLIC texsynth::messages texsynth::runtime absl::time absl::synchronization
                        PRIVATE texsynth::digest texsynth::stubs absl::cleanup)
add_subdirectory(cli)
