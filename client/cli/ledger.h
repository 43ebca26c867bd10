// What a batch has made, so that the next run can skip it.
#pragma once

#include <optional>
#include <set>
#include <string>
#include <vector>

#include "absl/status/status.h"
#include "client/cli/destination.h"

namespace texsynth::cli {

// A folder with one small file per recipe, written as each entry ends. A record that is lost or
// damaged only means that its entry is made again. Thread-safe.
class Ledger {
 public:
  // `methods` tells which engine answers; another engine may make other pixels.
  Ledger(Path folder, const v1::ListMethodsResponse& methods);

  // Names a record. The same for the same input bytes, settings and engine.
  std::string KeyOf(const v1::Recipe& recipe, const Path& preview) const;

  // The job that was recorded under `key`, if the files at `destination` are still what it made.
  std::optional<v1::Job> FindCurrent(const std::string& key, const Destination& destination) const;

  absl::Status Record(const std::string& key, const v1::Job& job,
                      const std::vector<Path>& files) const;

  // The report's picture of a result. Empty if none is kept.
  std::string FindPicture(const std::string& key) const;
  absl::Status RecordPicture(const std::string& key, const std::string& picture) const;

  // Removes the records of all other keys.
  void KeepOnly(const std::set<std::string>& keys) const;

 private:
  absl::Status Write(const std::string& name, const std::string& bytes) const;

  Path folder_;
  std::string engine_;
};

}  // namespace texsynth::cli
