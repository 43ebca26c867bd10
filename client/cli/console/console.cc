#include "client/cli/console/console.h"

#include <sys/ioctl.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <cstdio>
#include <cstdlib>
#include <system_error>

#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "client/cli/console/json.h"
#include "client/text.h"

namespace texsynth::cli {
namespace {

constexpr char kEraseLine[] = "\r\x1b[K";
constexpr int kBarCells = 24;

bool OnTerminal() {
  const char* kind = std::getenv("TERM");
  // Under make -j, the bars of several jobs would overwrite each other.
  const char* make = std::getenv("MAKEFLAGS");
  if (make != nullptr && absl::StrContains(make, "-j")) return false;
  return isatty(STDERR_FILENO) && (kind == nullptr || absl::string_view(kind) != "dumb");
}

size_t Columns() {
  winsize size{};
  return ioctl(STDERR_FILENO, TIOCGWINSZ, &size) == 0 && size.ws_col > 0 ? size.ws_col : 80;
}

bool Write(absl::string_view text, FILE* stream) {
  return fwrite(text.data(), 1, text.size(), stream) == text.size() && fflush(stream) == 0;
}

}  // namespace

Console::Console(bool json, bool quiet) : json_(json), quiet_(quiet), terminal_(OnTerminal()) {}

void Console::SetSubject(absl::string_view subject) {
  const server::MutexLock lock(mutex_);
  if (!terminal_) prefix_ = absl::StrCat(subject, ": ");
}

void Console::Result(absl::string_view text) {
  const server::MutexLock lock(mutex_);
  has_result_ = true;
  if (!bar_.empty()) Write(kEraseLine, stderr);
  // A reader that has gone, such as head, wants no more and no complaint.
  if (!Write(absl::StrCat(client::Printable(text), "\n"), stdout) && errno != EPIPE) {
    write_error_ = errno;
  }
  Write(bar_, stderr);
}

void Console::Confirm(absl::string_view text) {
  if (!quiet_) Result(text);
}

void Console::Notice(absl::string_view text) {
  const server::MutexLock lock(mutex_);
  if (!quiet_) Print(absl::StrCat(prefix_, text));
}

void Console::Warning(absl::string_view text) {
  const server::MutexLock lock(mutex_);
  Print(absl::StrCat("warning: ", prefix_, text));
}

void Console::Error(absl::string_view text) {
  const server::MutexLock lock(mutex_);
  Print(absl::StrCat("error: ", text));
}

void Console::Progress(absl::string_view label, double fraction, bool worth_a_line) {
  if (quiet_) return;
  const server::MutexLock lock(mutex_);
  const int percent = fraction > 0 ? 100 * std::min(fraction, 1.0) : 0;
  if (!terminal_) {
    if (worth_a_line && label != label_) {
      Print(absl::StrFormat("%s%3d%% %s", prefix_, percent, label));
    }
    label_ = std::string{label};
    return;
  }
  std::string bar =
      absl::StrFormat("[%-*s] %3d%% %s", kBarCells, std::string(percent * kBarCells / 100, '#'),
                      percent, client::Printable(label));
  // A bar that wraps could not be erased.
  bar.resize(std::min(bar.size(), Columns() - 1));
  if (bar == bar_) return;
  bar_ = std::move(bar);
  Write(kEraseLine + bar_, stderr);
}

void Console::EndProgress() {
  const server::MutexLock lock(mutex_);
  if (!bar_.empty()) Write(kEraseLine, stderr);
  bar_.clear();
}

absl::Status Console::Finish(absl::Status status) {
  EndProgress();
  bool untold = false;
  {
    const server::MutexLock lock(mutex_);
    untold = json_ && !has_result_;
    if (status.ok() && write_error_ != 0) {
      status = absl::DataLossError("cannot write to stdout: " +
                                   std::generic_category().message(write_error_));
    }
  }
  if (status.ok()) return status;
  Error(status.message());
  if (untold) Result(JsonObject({{"error", JsonOf(status)}}));
  return status;
}

void Console::Print(absl::string_view line) {
  Write(absl::StrCat(bar_.empty() ? "" : kEraseLine, client::Printable(line), "\n", bar_), stderr);
}

}  // namespace texsynth::cli
