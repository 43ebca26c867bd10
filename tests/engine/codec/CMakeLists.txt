find_package(ZLIB REQUIRED)
texsynth_test(codec texsynth::codec hwy::hwy ZLIB::ZLIB)

add_executable(codec_dump dump/main.cc)
set_target_properties(codec_dump PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/tests)
target_link_libraries(codec_dump PRIVATE texsynth::codec)
