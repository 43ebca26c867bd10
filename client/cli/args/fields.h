// The API's fields and enums by name, and their values from text. All is read from the protos by
// reflection, so a new field, method or option needs no code here.
#pragma once

#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "absl/strings/string_view.h"
#include "texsynth/v1/options.pb.h"

namespace texsynth::cli {

// As the command line spells them, the default first.
std::vector<std::string> MethodNames();

// Chooses the method, with no option set.
absl::Status ChooseMethod(absl::string_view name, v1::Method& method);

// Ranges are the server's to check. A position is X,Y. Placements are X,Y:X,Y/X,Y, with "/" before
// each further round. Both may also be JSON.
absl::Status SetField(absl::string_view value, const google::protobuf::FieldDescriptor& field,
                      google::protobuf::Message& message);

// Sets one option of the chosen method, or of the default one.
absl::Status SetOption(absl::string_view name, absl::string_view value, v1::Method& method);

// An enum's value in lower case and without its prefix: "running" for JOB_STATE_RUNNING.
std::string EnumName(const google::protobuf::EnumDescriptor* type, int number);

// The inverse of EnumName. Refuses the unspecified value.
absl::StatusOr<int> ParseEnum(const google::protobuf::EnumDescriptor* type, absl::string_view name);

}  // namespace texsynth::cli
