add_library(texsynth_embedded INTERFACE)
add_library(texsynth::embedded ALIAS texsynth_embedded)
target_link_libraries(texsynth_embedded INTERFACE texsynth::image texsynth::stubs)
