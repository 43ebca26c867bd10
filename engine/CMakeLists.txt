set(TEXSYNTH_HEADER_SET engine)
foreach(layer IN ITEMS runtime image material codec surface render network analysis photo match
                       seam patches check methods pipeline)
  add_subdirectory(${layer})
endforeach()

# What programs outside the project link: see engine/pipeline/synthesize.h.
add_library(texsynth_engine INTERFACE)
add_library(texsynth::engine ALIAS texsynth_engine)
set_target_properties(texsynth_engine PROPERTIES EXPORT_NAME engine)
target_link_libraries(texsynth_engine INTERFACE texsynth::pipeline)
