// What a batch has made, so that the next run can skip it, and can tell it from the user's files.
#pragma once

#include <map>
#include <optional>
#include <set>
#include <string>
#include <vector>

#include "absl/status/status.h"
#include "client/cli/job/destination.h"

namespace texsynth::cli {

// A folder with one small file per job, written as the job ends. A record that is lost, damaged or
// of another release's format only means that its job is made again. Thread-safe.
class Records {
 public:
  // Keeps nothing.
  Records() = default;

  // Reads what earlier runs left in `folder`. Paths are kept relative to `base`, so that a project
  // may move.
  Records(Path folder, const Path& base);

  // Whether an earlier run wrote `file`, and it has not changed since.
  bool Made(const Path& file) const;

  // Names a record. The same for the same input bytes, settings, outputs and engine, which
  // `engine` describes.
  std::string KeyOf(const v1::ListMethodsResponse& engine, const v1::Recipe& recipe,
                    const Destination& destination) const;

  // The job that an earlier run recorded under `key`, if its files are still what it made.
  std::optional<v1::Job> FindCurrent(const std::string& key) const;

  // Why there is no such job, such as "wall.png has changed"; empty if there is. `files` are those
  // that `recipe` is expected to make.
  std::string WhyStale(const std::string& key, const v1::Recipe& recipe,
                       const std::vector<Path>& files) const;

  // The files that earlier runs made in place of `files`, with another number of `variants`, and
  // that are still as they were made.
  std::vector<Path> OtherVariants(const std::vector<Path>& files, int64_t variants) const;

  absl::Status Record(const std::string& key, const v1::Recipe& recipe, const v1::Job& job,
                      const std::vector<Path>& files) const;

  // The report's thumbnails of a job, as URLs. Empty if none are kept.
  std::vector<std::string> FindThumbnails(const std::string& key) const;
  absl::Status RecordThumbnails(const std::string& key, const std::vector<std::string>& urls) const;

  // Removes the records of earlier runs that have none of `keys` and vouch for no file any more.
  // `files` are those that `keys` vouch for.
  void Prune(const std::set<std::string>& keys, const std::vector<Path>& files) const;

 private:
  struct Stored {
    v1::Job job;
    // By relative path.
    std::map<std::string, std::string> digests;

    int variants() const { return static_cast<int>(job.outputs().rbegin()->variant()) + 1; }
  };

  static std::optional<Stored> Parse(absl::string_view text);
  std::string Relative(const Path& file) const;
  bool IsIntact(const std::string& relative, const std::string& digest) const;
  absl::Status Write(const std::string& name, const std::string& bytes) const;

  Path folder_;
  Path base_;
  // By key. Unset if it cannot be read.
  std::map<std::string, std::optional<Stored>> stored_;
  std::multimap<std::string, std::string> digests_by_path_;
  // By the relative path of a file without its variant's number: the key of its record, and its
  // path.
  std::multimap<std::string, std::pair<std::string, std::string>> by_series_;
};

}  // namespace texsynth::cli
