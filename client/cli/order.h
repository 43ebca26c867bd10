// What the user asks of one job, from the flags of `run` or the keys of a manifest's entry.
#pragma once

#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "absl/status/statusor.h"
#include "client/cli/command_line.h"
#include "client/files.h"
#include "texsynth/v1/job.pb.h"

namespace texsynth::cli {

using client::Path;

// A path that was not given is empty. No file has been opened yet.
struct Order {
  // Images, or folders of maps.
  std::vector<Path> samples;
  std::vector<std::pair<v1::Role, Path>> maps;
  // One for all samples, or one each.
  std::vector<Path> sample_masks;
  std::vector<Path> guides;
  Path target;
  Path fill_mask;
  Path output;
  Path preview;
  // All but its images.
  v1::Recipe recipe;
  v1::JobSettings settings;
};

// Every flag that ParseOrder reads, the operand "sample" first.
std::vector<Flag> OrderFlags();

// Ignores other flags. For an entry of a manifest, pass the manifest's folder: paths are then
// relative to it and may have backslashes, and errors name keys rather than flags.
absl::StatusOr<Order> ParseOrder(const FlagValues& values,
                                 const std::optional<Path>& manifest_folder = std::nullopt);

// Without the dot.
std::string ExtensionOf(const Path& path);

// The output format that a path's extension stands for, or else the unspecified one.
v1::Format FormatOf(const Path& path);

}  // namespace texsynth::cli
