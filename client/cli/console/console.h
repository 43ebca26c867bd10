// What the program prints: results on stdout, all else on stderr.
#pragma once

#include <string>

#include "absl/base/thread_annotations.h"
#include "absl/status/status.h"
#include "absl/strings/string_view.h"
#include "server/runtime/mutex.h"

namespace texsynth::cli {

// Each text is one or more lines, without the last newline. Thread-safe.
class Console {
 public:
  // `quiet` leaves out progress and notices. `json` is for callers to honour in their results.
  Console(bool json, bool quiet);

  bool json() const { return json_; }

  // What the lines that follow are about. Unless there is a terminal to ourselves, each starts with
  // it, so that those of programs that run side by side can be told apart.
  void SetSubject(absl::string_view subject);

  void Result(absl::string_view text);
  // A result that --quiet leaves out.
  void Confirm(absl::string_view text);
  void Notice(absl::string_view text);
  void Warning(absl::string_view text);
  void Error(absl::string_view text);

  // On a terminal, a bar below the other lines. Elsewhere, a line when `label` changes, if it is
  // `worth_a_line`.
  void Progress(absl::string_view label, double fraction, bool worth_a_line = true);
  void EndProgress();

  // Ends the output. A failure goes to stderr, and as JSON to stdout if no result told of it.
  // Returns `status`, or the failure to write a result.
  absl::Status Finish(absl::Status status);

 private:
  // Writes `line` to stderr, above the bar.
  void Print(absl::string_view line) ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex_);

  const bool json_;
  const bool quiet_;
  const bool terminal_;
  server::Mutex mutex_;
  std::string prefix_ ABSL_GUARDED_BY(mutex_);
  std::string bar_ ABSL_GUARDED_BY(mutex_);
  std::string label_ ABSL_GUARDED_BY(mutex_);
  bool has_result_ ABSL_GUARDED_BY(mutex_) = false;
  int write_error_ ABSL_GUARDED_BY(mutex_) = 0;
};

}  // namespace texsynth::cli
