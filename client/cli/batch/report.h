// How each job of a batch ended, as JSON or as a web page.
#pragma once

#include <string>
#include <vector>

#include "absl/status/status.h"
#include "client/files.h"
#include "texsynth/v1/job.pb.h"

namespace texsynth::cli {

struct Thumbnail {
  std::string file_name;
  // A data: URL.
  std::string url;
};

struct JobResult {
  enum class State { kNotRun, kMade, kUpToDate, kFailed, kSkipped, kTooFaulty };

  // An index into the entries.
  size_t entry = 0;
  std::string name;
  State state = State::kNotRun;
  // Why it failed, was skipped or is too faulty.
  absl::Status error;
  // The job that made the files, in this run or an earlier one.
  v1::Job job;
  std::vector<client::Path> files;

  // For the page.
  std::vector<Thumbnail> samples;
  std::vector<Thumbnail> variants;
};

// Such as "3 made, 10 up to date, 1 failed".
std::string Summary(const std::vector<JobResult>& results);

std::string ReportAsJson(const std::vector<JobResult>& results);

// One page that loads nothing else and runs no script. The worst results come first.
std::string ReportAsHtml(const std::string& title, const std::vector<JobResult>& results);

}  // namespace texsynth::cli
