// What the user asks of one job, from the flags of `run` or the keys of a manifest's entry.
#pragma once

#include <map>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "absl/status/statusor.h"
#include "client/cli/args/command_line.h"
#include "client/files.h"
#include "texsynth/v1/job.pb.h"

namespace texsynth::cli {

using client::Path;

// As an input, stdin; as an output, stdout.
inline constexpr char kStandardStream[] = "-";

// Stands for the tiled preview among the kinds of attachments.
inline constexpr char kPreviewKind[] = "preview";

// Where a job's files go.
struct OutputPaths {
  // A file or a folder. Empty if it was not given.
  Path maps;
  // The preview and the attachments that were given a path of their own, by kind.
  std::map<std::string, Path> attachments;
};

// A file, a colour, or neither.
struct Guide {
  Path path;
  std::string color;
};

// No file has been opened yet.
struct JobSpec {
  // Images, folders of maps, or patterns for either.
  std::vector<Path> samples;
  std::vector<std::pair<v1::Role, Path>> maps;
  // One for all samples, or one each. An empty path stands for none.
  std::vector<Path> sample_masks;
  // One for all samples or one each; with several targets, one each for one target after the other.
  std::vector<Guide> guides;
  std::vector<Path> targets;
  // One for each of the recipe's directions. Empty if that is no flow map.
  std::vector<Path> flow_maps;
  // The recipe's other files, such as the fill mask, by the name of their field.
  std::map<std::string, Path> files;
  std::vector<std::string> exclude;
  // Every material or texture among the samples is a job of its own.
  bool each = false;
  OutputPaths output;
  // All but its files.
  v1::Recipe recipe;
  v1::JobSettings settings;
};

// What a job flag is about. Commands take the flags of some of these.
enum FlagTopic {
  // Which maps are read, and as what.
  kReading = 1,
  // Where the output's pixels come from.
  kLayout = 2,
  // Which maps are added, how all are encoded, and how the job is run.
  kRunning = 4,
  // Where files go.
  kSaving = 8,
  // The output's size and wrap, and what is done to a sample before it is used.
  kSizing = 16,
  kAllTopics = kReading | kLayout | kRunning | kSaving | kSizing,
};

// The operand "sample", which is of no topic.
Flag SampleOperand();

// `topics` are FlagTopics.
std::vector<Flag> JobFlags(int topics);

// For a job that is saved later, a switch such as --with-preview for each kind of attachment.
std::vector<Flag> AttachmentSwitches();

// Ignores other flags. For an entry of a manifest, pass the manifest's folder: paths are then
// relative to it and may have backslashes, and errors name keys rather than flags.
absl::StatusOr<JobSpec> ParseJobSpec(const FlagValues& values,
                                     const std::optional<Path>& manifest_folder = std::nullopt);

// For a command that has only the flags of kSaving.
absl::StatusOr<OutputPaths> ParseOutputPaths(const FlagValues& values);

}  // namespace texsynth::cli
