# Sets `result` to the archives of gRPC, Protocol Buffers and Abseil, or to nothing unless all can
# be used. As shared libraries they are some 50 files, and most of the command line's start-up time.
#
# Link them before everything else. mold takes each symbol from the first file that has it, wherever
# it is needed, so --as-needed then drops the shared ones. Other linkers would mix the two.
function(texsynth_static_grpc result)
  set(${result} "" PARENT_SCOPE)
  if(NOT TEXSYNTH_STATIC_GRPC OR NOT TEXSYNTH_MOLD OR TEXSYNTH_SANITIZE)
    return()
  endif()
  get_target_property(shared absl::base LOCATION)
  cmake_path(GET shared PARENT_PATH folder)
  file(GLOB archives ${folder}/libabsl_*.a)
  # absl_base is named again to check that Abseil has archives at all.
  foreach(name IN ITEMS absl_base grpc++ grpc gpr upb address_sorting protobuf re2 cares)
    if(NOT EXISTS ${folder}/lib${name}.a)
      message(STATUS "No ${folder}/lib${name}.a: texsynth will load gRPC when it starts")
      return()
    endif()
    list(APPEND archives ${folder}/lib${name}.a)
  endforeach()
  set(${result} ${archives} PARENT_SCOPE)
endfunction()
