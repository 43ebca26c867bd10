// How each entry of a batch ended, as JSON or as a web page.
#pragma once

#include <string>
#include <vector>

#include "absl/status/status.h"
#include "client/files.h"
#include "texsynth/v1/job.pb.h"

namespace texsynth::cli {

struct EntryResult {
  enum class State { kNotRun, kMade, kUpToDate, kFailed };

  std::string name;
  State state = State::kNotRun;
  // Why it failed.
  absl::Status error;
  // The job that made the files, in this run or an earlier one.
  v1::Job job;
  std::vector<client::Path> files;

  // For the page: the samples' file names, and pictures as data: URLs.
  std::vector<std::string> sample_names;
  std::vector<std::string> sample_pictures;
  std::string tiled_picture;
};

// Such as "3 made, 10 up to date, 1 failed".
std::string Summary(const std::vector<EntryResult>& results);

std::string ReportAsJson(const std::vector<EntryResult>& results);

// One page that loads nothing else and runs no script.
std::string ReportAsHtml(const std::string& title, const std::vector<EntryResult>& results);

}  // namespace texsynth::cli
