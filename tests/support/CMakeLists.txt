texsynth_library(test_support PUBLIC texsynth::image texsynth::runtime GTest::gmock)
