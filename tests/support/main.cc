// The main() of every GoogleTest program.
#include <gmock/gmock.h>

#include "engine/runtime/assert.h"

int main(int argc, char** argv) {
  texsynth::assertions_on = true;
  testing::InitGoogleMock(&argc, argv);
  return RUN_ALL_TESTS();
}
