// Where a job's files go, checked before the job runs.
#pragma once

#include <stop_token>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "client/cli/job/samples.h"
#include "client/client.h"

namespace texsynth::cli {

// An output path with an image's extension names a file, and its variants get "_1", "_2" and so
// on. Any other names a folder, which is created if need be. An attachment that has no path of its
// own goes beside the maps, under the name that the server gave it. Thread-safe.
class Destination {
 public:
  // For a job that is yet to run. Sets its recipe's format from the output's extension.
  static absl::StatusOr<Destination> ForJob(ResolvedJob& job);

  // For a job whose recipe is not at hand. `maps` is how many it has. `convert_color` applies
  // to an image that Save converts.
  static absl::StatusOr<Destination> ForMaps(const OutputPaths& output, size_t maps,
                                             bool convert_color = false);

  // The files that the job will write, as far as names tell beforehand.
  const std::vector<Path>& expected() const { return expected_; }

  bool uses_stdout() const;

  // Refuses what cannot be written or would replace an input. Unless `create_parents`, the folder
  // of a file must exist.
  absl::Status Check(bool create_parents) const;

  // Where the files of a job that has succeeded go: its outputs in order, then the rest. Refuses a
  // file whose name would lead out of the folder.
  absl::StatusOr<std::vector<Path>> PathsOf(const v1::Job& job) const;

  // Downloads to those paths, and replaces no file until all have arrived. An image in another
  // format than its path says is converted. What that loses, and each read-only file that is
  // replaced, is added to the job's warnings. From a service that `is_local`, several files come at
  // once.
  absl::StatusOr<std::vector<Path>> Save(client::Client& client, bool is_local, v1::Job& job,
                                         const std::stop_token& stop) const;

 private:
  struct Placement {
    const v1::Output* file;
    Path path;
  };

  explicit Destination(OutputPaths output) : output_(std::move(output)) {}

  absl::Status Choose(size_t maps, v1::Format format);
  absl::StatusOr<std::vector<Placement>> Place(const v1::Job& job) const;
  absl::Status CheckPaths(const std::vector<Path>& paths) const;

  OutputPaths output_;
  bool is_folder_ = false;
  bool convert_color_ = false;
  std::vector<Path> inputs_;
  std::vector<Path> expected_;
};

// What to tell the user before such a file is replaced.
std::string ReadOnlyWarning(const Path& path);

}  // namespace texsynth::cli
