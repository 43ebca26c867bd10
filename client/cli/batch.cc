#include "client/cli/batch.h"

#include <algorithm>
#include <atomic>
#include <map>
#include <set>
#include <thread>

#include "absl/strings/match.h"
#include "absl/synchronization/notification.h"
#include "client/cli/describe.h"
#include "client/cli/ledger.h"
#include "client/cli/manifest.h"
#include "client/cli/pictures.h"
#include "client/cli/report.h"
#include "client/cli/session.h"
#include "client/cli/values.h"
#include "engine/material/role.h"
#include "engine/runtime/resources.h"
#include "engine/runtime/status.h"

namespace texsynth::cli {
namespace {

using State = EntryResult::State;

constexpr int kJobsOnServer = 16;
// Pixels, in the report.
constexpr int kSampleSide = 256;
constexpr int kTiledSide = 768;

// Ends in a slash, so that a prefix of it is a folder above.
std::string Spelling(const Path& path) { return (path / "").lexically_normal().string(); }

// Whether `later` reads what `earlier` writes.
bool Feeds(const Order& earlier, const Order& later) {
  std::vector<Path> reads = {later.target, later.fill_mask};
  for (const auto* paths : {&later.samples, &later.sample_masks, &later.guides}) {
    reads.insert(reads.end(), paths->begin(), paths->end());
  }
  for (const auto& map : later.maps) reads.push_back(map.second);
  const std::string output = Spelling(earlier.output);
  return std::any_of(reads.begin(), reads.end(),
                     [&](const Path& path) { return absl::StartsWith(Spelling(path), output); });
}

// Shows each sample by its colour map. A file that cannot be shown has failed its entry already.
void AddSamplePictures(const Inputs& inputs, EntryResult& result) {
  for (const v1::Sample& sample : inputs.recipe.samples()) {
    std::vector<std::string> names;
    for (const v1::Map& map : sample.maps()) names.push_back(map.image().name());
    const std::vector<Role> roles = RolesFromFileNames(names);
    int shown = 0;
    for (int i = sample.maps_size() - 1; i >= 0; --i) {
      const v1::Role given = sample.maps(i).role();
      if (given == v1::ROLE_UNSPECIFIED ? roles[i] == Role::kBaseColor
                                        : given == v1::ROLE_BASE_COLOR) {
        shown = i;
      }
    }
    const Path& path = inputs.uploads.by_digest().at(sample.maps(shown).image().digest());
    result.sample_names.push_back(names[shown]);
    result.sample_pictures.push_back(
        ThumbnailUrl(client::ReadFile(path).value_or(""), kSampleSide).value_or(""));
  }
}

// One run over a manifest's entries. Its arguments must outlive it.
class Batch {
 public:
  Batch(const Invocation& invocation, const std::vector<Entry>& entries, Session& session,
        const Ledger& ledger)
      : invocation_(invocation),
        entries_(entries),
        session_(session),
        ledger_(ledger),
        wants_pictures_(invocation.values.contains("report")),
        results_(entries.size()),
        ended_(entries.size()),
        fractions_(entries.size()) {}

  // Returns why the batch stopped early, if it did.
  absl::Status Run(int jobs) {
    const std::stop_callback on_interrupt(invocation_.stop,
                                          [this] { Stop(absl::CancelledError("interrupted")); });
    std::atomic<size_t> next = 0;
    std::vector<std::thread> threads(std::min<size_t>(jobs, entries_.size()));
    for (std::thread& thread : threads) {
      thread = std::thread([&] {
        for (size_t index = next++; index < entries_.size(); index = next++) Work(index);
      });
    }
    for (std::thread& thread : threads) thread.join();
    invocation_.console.EndProgress();
    const absl::MutexLock lock(&mutex_);
    if (keys_.size() == entries_.size()) ledger_.KeepOnly({keys_.begin(), keys_.end()});
    return stopped_;
  }

  const std::vector<EntryResult>& results() const { return results_; }

 private:
  void Work(size_t index) {
    EntryResult& result = results_[index];
    result.name = entries_[index].name;
    // Entries start in order, so an earlier one is never waiting for a thread.
    for (size_t earlier = 0; earlier < index; ++earlier) {
      if (!ended_[earlier].HasBeenNotified() &&
          Feeds(entries_[earlier].order, entries_[index].order)) {
        ended_[earlier].WaitForNotification();
      }
    }
    const absl::Status status = stop_.stop_requested() ? absl::CancelledError() : Make(index);
    if (absl::IsUnavailable(status)) Stop(status);
    if (!status.ok() && !stop_.stop_requested()) {
      result.state = State::kFailed;
      result.error = status;
    }
    if (session_.local() && !result.job.id().empty()) {
      // Its outputs would otherwise stay in this process's memory.
      session_.client().Delete(result.job.id()).IgnoreError();
    }
    if (result.state != State::kNotRun) Tell(index);
    ended_[index].Notify();
  }

  absl::Status Make(size_t index) {
    const Order& order = entries_[index].order;
    EntryResult& result = results_[index];
    TEXSYNTH_ASSIGN_OR_RETURN(Inputs inputs, GatherInputs(order));
    for (const std::string& notice : inputs.notices) invocation_.console.Notice(notice);
    TEXSYNTH_ASSIGN_OR_RETURN(const Destination destination,
                              Destination::ForOrder(order, inputs, /*create_parents=*/true));
    const std::string key = ledger_.KeyOf(inputs.recipe, order.preview);
    {
      const absl::MutexLock lock(&mutex_);
      keys_.push_back(key);
    }
    v1::JobSettings settings = order.settings;
    if (IsOn(invocation_.values, "no-cache")) settings.set_bypass_cache(true);
    const bool forced = IsOn(invocation_.values, "force") || IsOn(invocation_.values, "no-cache");
    const std::optional<v1::Job> current =
        forced ? std::nullopt : ledger_.FindCurrent(key, destination);
    if (current) result.job = *current;
    if (current && wants_pictures_) result.tiled_picture = ledger_.FindPicture(key);

    // Files that are up to date stay untouched even if the job must run again for its picture.
    if (!current || (wants_pictures_ && result.tiled_picture.empty())) {
      if (wants_pictures_) inputs.recipe.set_tiled_preview(true);
      const auto show = [&](const v1::Job& job) { Advance(index, job.progress().fraction()); };
      TEXSYNTH_ASSIGN_OR_RETURN(result.job,
                                session_.Run(inputs, settings, show, stop_.get_token()));
      TEXSYNTH_RETURN_IF_ERROR(client::Outcome(result.job));
      if (wants_pictures_) TEXSYNTH_RETURN_IF_ERROR(FetchPicture(key, result));
    }
    TEXSYNTH_ASSIGN_OR_RETURN(std::vector<Path> files, destination.PathsOf(result.job));
    TEXSYNTH_RETURN_IF_ERROR(Claim(index, files));
    if (!current) {
      TEXSYNTH_RETURN_IF_ERROR(
          destination.Save(session_.client(), result.job, stop_.get_token()).status());
      WarnIfUnrecorded(ledger_.Record(key, result.job, files));
    }
    result.files = std::move(files);
    result.state = current ? State::kUpToDate : State::kMade;
    if (wants_pictures_) AddSamplePictures(inputs, result);
    return absl::OkStatus();
  }

  absl::Status FetchPicture(const std::string& key, EntryResult& result) {
    TEXSYNTH_ASSIGN_OR_RETURN(const std::string png,
                              DownloadBytes(session_.client(), result.job,
                                            result.job.tiled_preview(), stop_.get_token()));
    TEXSYNTH_ASSIGN_OR_RETURN(result.tiled_picture, ThumbnailUrl(png, kTiledSide));
    WarnIfUnrecorded(ledger_.RecordPicture(key, result.tiled_picture));
    return absl::OkStatus();
  }

  // The names in a shared folder are known only once a job has ended.
  absl::Status Claim(size_t index, const std::vector<Path>& files) {
    const absl::MutexLock lock(&mutex_);
    for (const Path& file : files) {
      const size_t writer = writers_.try_emplace(Spelling(file), index).first->second;
      if (writer != index) {
        return Invalid("entry ", writer + 1, " writes ", file.string(), " too; change one output");
      }
    }
    return absl::OkStatus();
  }

  void WarnIfUnrecorded(const absl::Status& status) {
    if (status.ok() || warned_.exchange(true)) return;
    invocation_.console.Warning(absl::StrCat(
        "the next run will make everything again: ", status.message(), " (see --state-dir)"));
  }

  void Stop(const absl::Status& reason) {
    {
      const absl::MutexLock lock(&mutex_);
      stopped_.Update(reason);
    }
    stop_.request_stop();
  }

  void Advance(size_t index, double fraction) {
    const absl::MutexLock lock(&mutex_);
    total_ += fraction - std::exchange(fractions_[index], fraction);
    invocation_.console.Progress(absl::StrCat(told_, " of ", entries_.size(), " done"),
                                 total_ / entries_.size(), /*worth_a_line=*/false);
  }

  void Tell(size_t index) {
    const EntryResult& result = results_[index];
    Console& console = invocation_.console;
    const std::string entry = absl::StrCat("entry ", index + 1, " (", result.name, "): ");
    if (result.state == State::kFailed) console.Error(absl::StrCat(entry, result.error.message()));
    {
      const absl::MutexLock lock(&mutex_);
      ++told_;
      if (result.state == State::kMade) {
        for (const std::string& warning : result.job.warnings()) console.Warning(entry + warning);
        console.Notice(absl::StrCat("[", told_, "/", entries_.size(), "] ", result.name, ": ",
                                    DescribeResult(result.job)));
      }
    }
    Advance(index, 1);
  }

  const Invocation& invocation_;
  const std::vector<Entry>& entries_;
  Session& session_;
  const Ledger& ledger_;
  const bool wants_pictures_;
  // Each is touched only by the thread that works on its entry.
  std::vector<EntryResult> results_;
  std::vector<absl::Notification> ended_;
  std::stop_source stop_;
  std::atomic<bool> warned_ = false;

  absl::Mutex mutex_;
  absl::Status stopped_ ABSL_GUARDED_BY(mutex_);
  std::vector<std::string> keys_ ABSL_GUARDED_BY(mutex_);
  std::map<std::string, size_t> writers_ ABSL_GUARDED_BY(mutex_);
  std::vector<double> fractions_ ABSL_GUARDED_BY(mutex_);
  double total_ ABSL_GUARDED_BY(mutex_) = 0;
  size_t told_ ABSL_GUARDED_BY(mutex_) = 0;
};

absl::Status Failures(const std::vector<EntryResult>& results) {
  std::string lines;
  int count = 0;
  for (size_t i = 0; i < results.size(); ++i) {
    if (results[i].state != State::kFailed) continue;
    ++count;
    absl::StrAppend(&lines, "\n  entry ", i + 1, " (", results[i].name, ")");
  }
  if (count == 0) return absl::OkStatus();
  return absl::AbortedError(absl::StrCat(count, " of ", results.size(), " entries failed:", lines));
}

}  // namespace

std::vector<Flag> BatchFlags() {
  return {{"report", "FILE", "Write a web page with each sample beside its tiled result"},
          {"jobs", "N",
           absl::StrCat("Entries in progress at once. Default: one more than the cores, or ",
                        kJobsOnServer, " on a server")},
          {"force", "", "Make every entry, up to date or not"},
          {"no-cache", "", "The same, and compute each even if the server already has its result"},
          {"state-dir", "FILE",
           "The folder that records what is up to date. Default: .NAME.texsynth beside the "
           "manifest NAME"}};
}

absl::Status RunBatch(const Invocation& invocation) {
  const FlagValues& values = invocation.values;
  const Path manifest = ValueOf(values, "manifest");
  TEXSYNTH_ASSIGN_OR_RETURN(const std::vector<Entry> entries, ReadManifest(manifest));
  const Path report = ValueOf(values, "report");
  if (values.contains("report")) {
    if (std::error_code missing; report.empty() || equivalent(report, manifest, missing)) {
      return Invalid("--report needs a file of its own, such as report.html");
    }
    TEXSYNTH_RETURN_IF_ERROR(client::CheckCreatable(report));
  }
  TEXSYNTH_ASSIGN_OR_RETURN(const auto session, Session::Open(invocation, {.local_by_default = true,
                                                                           .queue_forever = true}));
  // The one more reads and writes files while the others compute.
  const std::string usual = absl::StrCat(session->local() ? UsableCpus() + 1 : kJobsOnServer);
  const absl::StatusOr<int64_t> jobs = ParseInteger(ValueOf(values, "jobs", usual), 1, 1024);
  if (!jobs.ok()) return About("--jobs", jobs.status());
  TEXSYNTH_ASSIGN_OR_RETURN(const auto methods, session->client().Methods(invocation.stop));
  const std::string name = manifest.filename().string();
  const Ledger ledger(
      ValueOf(values, "state-dir", manifest.parent_path() / ("." + name + ".texsynth")), methods);

  Batch batch(invocation, entries, *session, ledger);
  absl::Status status = batch.Run(*jobs);
  status.Update(Failures(batch.results()));
  if (invocation.console.json()) {
    invocation.console.Result(ReportAsJson(batch.results()));
  } else if (!invocation.console.quiet()) {
    invocation.console.Result(Summary(batch.results()));
  }
  if (!report.empty()) {
    TEXSYNTH_RETURN_IF_ERROR(client::CreateParents(report));
    TEXSYNTH_RETURN_IF_ERROR(client::WriteFile(report, ReportAsHtml(name, batch.results())));
  }
  return status;
}

}  // namespace texsynth::cli
