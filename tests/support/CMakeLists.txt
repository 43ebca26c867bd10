set(TEXSYNTH_HEADER_SET engine)
texsynth_library(test_support PUBLIC texsynth::material GTest::gmock)

add_library(texsynth_test_main OBJECT main.cc)
target_link_libraries(texsynth_test_main PUBLIC texsynth::test_support)
target_compile_options(texsynth_test_main PRIVATE ${TEXSYNTH_TEST_OPTIONS})
texsynth_use_headers(texsynth_test_main test)
