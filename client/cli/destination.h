// Where a job's outputs go, checked before the job runs.
#pragma once

#include <stop_token>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "client/cli/inputs.h"
#include "client/client.h"

namespace texsynth::cli {

// An output path with an image's extension names a file, and its variants get "_1", "_2" and so
// on. Any other names a folder, which is created if need be. Immutable.
class Destination {
 public:
  // For a job that is yet to run: refuses what cannot be written or would replace an input, and
  // sets the recipe's format from the output's extension.
  static absl::StatusOr<Destination> ForOrder(const Order& order, Inputs& inputs,
                                              bool create_parents);

  // For a job whose recipe is not at hand. `maps` is how many it has. `preview` may be empty.
  static absl::StatusOr<Destination> ForMaps(const Path& output, const Path& preview, size_t maps);

  // Where the outputs of a job that has succeeded go, in order, and then its preview if wanted.
  // Refuses an output whose name would lead out of the folder.
  absl::StatusOr<std::vector<Path>> PathsOf(const v1::Job& job) const;

  // Downloads to those paths, and replaces no file until all have arrived. An output in another
  // format than its path says is converted; what that loses is added to the job's warnings.
  absl::StatusOr<std::vector<Path>> Save(client::Client& client, v1::Job& job,
                                         const std::stop_token& stop) const;

 private:
  Destination() = default;

  absl::Status Choose(size_t maps, v1::Format format);
  absl::Status CheckWritable() const;
  absl::Status CheckSparesInputs(const Path& path) const;

  Path output_;
  bool is_folder_ = false;
  Path preview_;
  std::vector<Path> inputs_;
  bool create_parents_ = false;
};

// One output in memory, for those that are small or must be converted.
absl::StatusOr<std::string> DownloadBytes(client::Client& client, const v1::Job& job,
                                          const v1::Output& output, const std::stop_token& stop);

}  // namespace texsynth::cli
