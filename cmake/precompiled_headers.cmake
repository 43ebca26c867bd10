# Parsing standard and third-party headers would be about half of the build, so GCC precompiles three
# sets of them. None has a header of the project, whose every edit would then rebuild everything.
# So does Clang under sanitizers. -DCMAKE_DISABLE_PRECOMPILE_HEADERS=ON turns them off.

# texsynth_header_set(NAME [OPTIONS flags...] HEADERS headers... LIBRARIES libraries...)
# OPTIONS must match those of the targets that use the set, or GCC warns and parses the text.
function(texsynth_header_set name)
  cmake_parse_arguments(PARSE_ARGV 1 arg "" "" "OPTIONS;HEADERS;LIBRARIES")
  if(CMAKE_DISABLE_PRECOMPILE_HEADERS
     OR NOT (CMAKE_CXX_COMPILER_ID STREQUAL "GNU" OR TEXSYNTH_SANITIZE))
    return()
  endif()
  # A parent project's compiler cache would refuse every file that uses a precompiled header.
  if(NOT PROJECT_IS_TOP_LEVEL AND CMAKE_CXX_COMPILER_LAUNCHER)
    return()
  endif()
  set(headers
      algorithm array atomic cmath cstdint cstring functional map memory mutex numeric optional set
      span string utility vector absl/functional/function_ref.h absl/status/statusor.h
      absl/strings/ascii.h absl/strings/match.h absl/strings/str_cat.h absl/strings/str_format.h
      absl/strings/str_join.h opencv2/core.hpp ${arg_HEADERS})
  list(TRANSFORM headers REPLACE ".+" "<\\0>")
  set(empty ${PROJECT_BINARY_DIR}/empty.cc)
  file(CONFIGURE OUTPUT ${empty} CONTENT "")
  add_library(texsynth_${name}_headers OBJECT EXCLUDE_FROM_ALL ${empty})
  target_compile_options(texsynth_${name}_headers PRIVATE ${arg_OPTIONS})
  target_precompile_headers(texsynth_${name}_headers PRIVATE ${headers})
  target_link_libraries(texsynth_${name}_headers
                        PRIVATE absl::statusor texsynth_opencv ${arg_LIBRARIES})
  if(PROJECT_IS_TOP_LEVEL AND TEXSYNTH_CCACHE)
    set_property(TARGET texsynth_${name}_headers PROPERTY CXX_COMPILER_LAUNCHER
                 ${PROJECT_SOURCE_DIR}/cmake/checksum-header ${CMAKE_CXX_COMPILER_LAUNCHER})
  endif()
endfunction()

# Has `target` use the set `name`, if there is one.
function(texsynth_use_headers target name)
  if(TARGET texsynth_${name}_headers)
    target_precompile_headers(${target} REUSE_FROM texsynth_${name}_headers)
    if(CMAKE_CXX_COMPILER_ID STREQUAL "GNU")
      # A precompiled header loses the pragmas by which std::string silences these false warnings.
      target_compile_options(${target} PRIVATE -Wno-array-bounds -Wno-stringop-overflow
                             -Wno-stringop-overread -Wno-error=invalid-pch)
    endif()
    target_include_directories(${target} SYSTEM PRIVATE
        $<TARGET_PROPERTY:texsynth_${name}_headers,INCLUDE_DIRECTORIES>)
    target_compile_definitions(${target} PRIVATE
        $<TARGET_PROPERTY:texsynth_${name}_headers,COMPILE_DEFINITIONS>)
  endif()
endfunction()

# The time of the server and the clients goes to the engine, the database, files and gRPC, which are
# built elsewhere. A higher level would only double the time that their own code takes to compile.
set(TEXSYNTH_SERVICE_OPTIONS $<$<CONFIG:Release>:-O1>)
# For targets that link gRPC. It adds -pthread, whose obsolete macro makes GCC refuse the headers.
set(TEXSYNTH_GRPC_OPTIONS $<BUILD_INTERFACE:-U_REENTRANT>)
# Test code gains nothing from the optimizer and builds in half the time without it.
set(TEXSYNTH_TEST_OPTIONS -O0)

texsynth_header_set(engine HEADERS opencv2/imgproc.hpp)
if(TEXSYNTH_SERVICE)
  set(map_header google/protobuf/map_field.h)
  if(Protobuf_VERSION VERSION_LESS 4)
    set(map_header google/protobuf/map_field_inl.h)
  endif()
  texsynth_header_set(service
    OPTIONS ${TEXSYNTH_SERVICE_OPTIONS}
    HEADERS condition_variable filesystem stop_token thread absl/strings/str_split.h absl/time/time.h
            google/protobuf/extension_set.h google/protobuf/generated_message_reflection.h
            ${map_header} google/protobuf/message.h
    LIBRARIES protobuf::libprotobuf)
endif()
if(TEXSYNTH_TESTS)
  find_package(GTest REQUIRED)
  texsynth_header_set(test
    OPTIONS ${TEXSYNTH_TEST_OPTIONS}
    HEADERS filesystem fstream thread gmock/gmock.h gtest/gtest.h opencv2/imgproc.hpp
    LIBRARIES GTest::gmock)
endif()
