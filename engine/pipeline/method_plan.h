// Which methods can do what a request asks for.
#pragma once

#include <vector>

#include "absl/status/statusor.h"
#include "engine/methods/method.h"
#include "engine/pipeline/request.h"

namespace texsynth {

// For Plan::methods. Refuses a request that the method it names cannot follow, and says which can.
absl::StatusOr<std::vector<const MethodInfo*>> PlanMethods(const Request& request,
                                                           const Canvas& canvas);

}  // namespace texsynth
