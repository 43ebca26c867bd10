// Names the cases of a test that runs for several methods.
#pragma once

#include <gtest/gtest.h>

#include <string>

#include "engine/methods/method.h"

namespace texsynth {

inline std::string MethodName(const testing::TestParamInfo<const MethodInfo*>& test) {
  std::string name = test.param->name;
  std::erase(name, '-');
  return name;
}

}  // namespace texsynth
