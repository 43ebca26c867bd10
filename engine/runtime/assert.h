// Checks of invariants, which tests turn on. Bad input is reported with a Status instead.
//
// The switch is read at run time, so the tests run the very programs that are shipped, and need no
// second build. While it is off, an assertion costs one predictable branch and its condition is not
// evaluated. So a condition may be as slow as a pass over an image, but should stand outside the
// innermost loops, where the branch could stop the compiler from vectorizing.
#pragma once

// Aborts with the file, the line and the condition if assertions are on and the condition is false.
#define TEXSYNTH_ASSERT(...)                                         \
  (__builtin_expect(::texsynth::assertions_on, 0) && !(__VA_ARGS__)  \
       ? ::texsynth::FailAssertion(__FILE__, __LINE__, #__VA_ARGS__) \
       : void())

namespace texsynth {

// True in test programs, in sanitizer builds, and when the environment has TEXSYNTH_ASSERTIONS=1.
// Change it only before threads start.
extern bool assertions_on;

[[noreturn, gnu::cold]] void FailAssertion(const char* file, int line, const char* condition);

}  // namespace texsynth
