// Between the API's method messages and the engine's method table. It goes by names and by
// reflection, so a new method or option needs no code here.
#pragma once

#include <string>

#include "absl/status/statusor.h"
#include "engine/methods/option.h"

namespace texsynth::v1 {
class ListMethodsResponse;
class Method;
}  // namespace texsynth::v1

namespace texsynth::server {

// As the engine spells it: "self-tile" for the field self_tile, and "auto" for none.
std::string MethodName(const v1::Method& method);

// The options that are set. An unspecified enum value counts as unset.
absl::StatusOr<OptionValues> ReadOptions(const v1::Method& method);

// INTERNAL if the messages have no place for the method or for one of the values.
absl::Status WriteMethod(const std::string& name, const OptionValues& values, v1::Method& method);

// Fills in the methods and the pipeline's revision.
void DescribeMethods(v1::ListMethodsResponse& response);

}  // namespace texsynth::server
