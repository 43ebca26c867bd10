add_compile_options(${TEXSYNTH_SERVICE_OPTIONS})
set(TEXSYNTH_HEADER_SET service)

foreach(layer IN ITEMS text manual runtime store jobs service rpc embedded http ops)
  add_subdirectory(${layer})
endforeach()
