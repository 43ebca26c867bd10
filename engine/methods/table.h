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

// The methods that `auto` hands a target to, the most able one first.
std::vector<const MethodInfo*> MethodsForTarget(bool has_guide);

// The one among those `choices` that suits `task`.
absl::StatusOr<const MethodInfo*> ChooseForTarget(const std::vector<const MethodInfo*>& choices,
                                                  const Task& task, const Context& context);

}  // namespace texsynth
