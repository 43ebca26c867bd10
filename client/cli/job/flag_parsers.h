// What each job flag does with its value. Errors leave out the flag's name, which the caller adds.
#pragma once

#include "client/cli/job/job_spec.h"

namespace texsynth::cli {

// A job while its flags are applied.
struct Draft : JobSpec {
  std::optional<Path> manifest_folder;
  // The recipe's field for the flag that is being applied, if it has one.
  const google::protobuf::FieldDescriptor* field = nullptr;
  const Flag* flag = nullptr;
};

// In the order of the API's values. Here none is a choice of its own.
inline constexpr char kCompressions[] = "auto|none|bc1|bc3|bc4|bc5|bc7";

// In a manifest, `text` is relative to its folder.
absl::Status SetPath(absl::string_view text, const Draft& draft, Path& path);

using FlagParser = absl::Status(absl::string_view text, Draft& draft);

// Sets the recipe's field of the flag's name: a file, a switch, a number, a list of numbers or a
// choice. A flag that lists its choices also takes the word none, which leaves the field unset.
FlagParser SetRecipeField;

FlagParser SetOutput;
FlagParser AddSample;
FlagParser AddSampleMask;
FlagParser AddTarget;
FlagParser AddGuide;
FlagParser AddDirection;
FlagParser SetEach;
FlagParser AddExclude;
FlagParser AddMap;
FlagParser AddWeight;
FlagParser AddConstant;
FlagParser AddDerived;
FlagParser SetName;
FlagParser AddChannels;
FlagParser SetSize;
FlagParser SetMethod;
FlagParser AddOption;
FlagParser SetSeed;
FlagParser SetTiling;
FlagParser SetNoTile;
FlagParser SetFill;
FlagParser SetVariants;
FlagParser SetFormat;
FlagParser AddCompression;
FlagParser SetNoCache;
FlagParser SetPriority;
FlagParser AddLabel;
FlagParser SetTimeLimit;

}  // namespace texsynth::cli
