#include "engine/methods/table.h"

#include <vector>

#include "absl/strings/str_join.h"
#include "engine/methods/auto/auto.h"
#include "engine/methods/quilt.h"
#include "engine/runtime/status.h"

namespace texsynth {

std::span<const MethodInfo* const> Methods() {
  static const std::vector<const MethodInfo*> kTable = {&kAutoMethod, &kQuiltMethod};
  return kTable;
}

absl::StatusOr<const MethodInfo*> FindMethod(absl::string_view name) {
  std::vector<std::string> names;
  for (const MethodInfo* method : Methods()) {
    if (name == method->name) return method;
    names.emplace_back(method->name);
  }
  return Invalid("unknown method '", name, "'; the methods are ", absl::StrJoin(names, ", "));
}

std::vector<const MethodInfo*> MethodsForTarget() { return {Methods().front()}; }

const MethodInfo& ChooseForTarget(const Task& /*task*/) { return *Methods().front(); }

}  // namespace texsynth
