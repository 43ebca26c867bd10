# One target per folder: an include that points the wrong way fails to link.

# texsynth_library(NAME [RECURSE] [PUBLIC libraries...] [PRIVATE libraries...])
# Builds the current folder's sources, but for main.cc, as texsynth_NAME (texsynth::NAME), with
# the precompiled headers that the folder's TEXSYNTH_HEADER_SET names.
function(texsynth_library name)
  cmake_parse_arguments(PARSE_ARGV 1 arg "RECURSE" "" "PUBLIC;PRIVATE")
  if(arg_RECURSE)
    file(GLOB_RECURSE sources CONFIGURE_DEPENDS *.cc)
  else()
    file(GLOB sources CONFIGURE_DEPENDS *.cc)
  endif()
  list(FILTER sources EXCLUDE REGEX "/main\\.cc$")
  add_library(texsynth_${name} STATIC ${sources})
  add_library(texsynth::${name} ALIAS texsynth_${name})
  set_target_properties(texsynth_${name} PROPERTIES EXPORT_NAME ${name})
  target_compile_features(texsynth_${name} PUBLIC cxx_std_20)
  target_include_directories(texsynth_${name} PUBLIC $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}>)
  target_link_libraries(texsynth_${name} PUBLIC ${arg_PUBLIC} PRIVATE ${arg_PRIVATE})
  texsynth_use_headers(texsynth_${name} "${TEXSYNTH_HEADER_SET}")
endfunction()

# texsynth_test(NAME libraries...)
# Builds the current folder's sources as the GoogleTest program NAME_test, labelled NAME.
function(texsynth_test name)
  file(GLOB sources CONFIGURE_DEPENDS *.cc)
  add_executable(${name}_test ${sources})
  set_target_properties(${name}_test PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/tests)
  target_compile_options(${name}_test PRIVATE ${TEXSYNTH_TEST_OPTIONS})
  target_link_libraries(${name}_test PRIVATE texsynth_test_main ${ARGN})
  texsynth_use_headers(${name}_test test)
  add_test(NAME ${name} COMMAND ${name}_test --gtest_brief=1)
  set_tests_properties(${name} PROPERTIES TIMEOUT 900 WORKING_DIRECTORY ${PROJECT_SOURCE_DIR})
endfunction()
