// The list of methods.
#pragma once

#include <span>
#include <vector>

#include "absl/status/statusor.h"
#include "absl/strings/string_view.h"
#include "engine/methods/method.h"

namespace texsynth {

// The default comes first.
std::span<const MethodInfo* const> Methods();

// The error lists the methods.
absl::StatusOr<const MethodInfo*> FindMethod(absl::string_view name);

// The methods that `auto` hands a target to, the more able one first; and the one that suits
// `task`.
std::vector<const MethodInfo*> MethodsForTarget();
const MethodInfo& ChooseForTarget(const Task& task);

}  // namespace texsynth
