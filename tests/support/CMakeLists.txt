texsynth_library(test_support PUBLIC texsynth::material GTest::gmock)
