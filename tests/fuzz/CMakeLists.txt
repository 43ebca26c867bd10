# Every build replays the saved inputs. The fuzzers need clang: scripts/fuzz builds and runs them.
pkg_check_modules(TEXSYNTH_DEFLATE REQUIRED IMPORTED_TARGET libdeflate)

# texsynth_fuzzer(NAME FUNCTION libraries...): FUNCTION in NAME.cc, and the program NAME_fuzzer.
function(texsynth_fuzzer name function)
  add_library(${name}_fuzz_target STATIC ${name}.cc)
  target_link_libraries(${name}_fuzz_target PUBLIC ${ARGN})
  add_executable(${name}_fuzzer EXCLUDE_FROM_ALL main.cc)
  set_target_properties(${name}_fuzzer PROPERTIES
                        RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/tests)
  target_compile_definitions(${name}_fuzzer PRIVATE TEXSYNTH_FUZZ_TARGET=${function})
  target_link_libraries(${name}_fuzzer PRIVATE ${name}_fuzz_target -fsanitize=fuzzer)
endfunction()

texsynth_fuzzer(decode FuzzDecode texsynth::codec PkgConfig::TEXSYNTH_DEFLATE)
texsynth_fuzzer(mapping FuzzMapping texsynth::render PkgConfig::TEXSYNTH_DEFLATE)
if(TEXSYNTH_SERVICE)
  texsynth_fuzzer(request FuzzRequest texsynth::service)
  texsynth_fuzzer(job FuzzJob texsynth::service)
  add_subdirectory(replay)
endif()

# Only these report their branches to the fuzzer. The rest is shared with scripts/sanitize.
set(TEXSYNTH_FUZZED "" CACHE STRING "Libraries whose coverage guides a fuzzer, such as codec;image")
foreach(name IN LISTS TEXSYNTH_FUZZED)
  # As -fsanitize=fuzzer-no-link, with which Clang would refuse the precompiled headers.
  target_compile_options(texsynth_${name} PRIVATE
                         -fsanitize-coverage=inline-8bit-counters,indirect-calls,trace-cmp,pc-table)
endforeach()
