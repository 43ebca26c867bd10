#include "engine/runtime/assert.h"

#include <cstdio>
#include <cstdlib>
#include <string_view>

namespace texsynth {
namespace {

bool AssertionsRequested() {
#ifdef TEXSYNTH_ALWAYS_ASSERT
  return true;
#else
  const char* value = std::getenv("TEXSYNTH_ASSERTIONS");
  return value != nullptr && std::string_view(value) == "1";
#endif
}

}  // namespace

bool assertions_on = AssertionsRequested();

void FailAssertion(const char* file, int line, const char* condition) {
  std::fprintf(stderr, "%s:%d: assertion failed: %s\n", file, line, condition);
  std::abort();
}

}  // namespace texsynth
