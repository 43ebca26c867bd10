#include "client/cli/batch/batch.h"

#include <algorithm>
#include <atomic>
#include <map>
#include <set>
#include <thread>

#include "absl/synchronization/notification.h"
#include "client/cli/args/values.h"
#include "client/cli/batch/dry_run.h"
#include "client/cli/batch/plan.h"
#include "client/cli/batch/report.h"
#include "client/cli/batch/thumbnails.h"
#include "client/cli/console/describe.h"
#include "client/cli/job/fault_gate.h"
#include "client/cli/job/session.h"
#include "engine/material/sample_names.h"
#include "engine/runtime/resources.h"
#include "engine/runtime/status.h"

namespace texsynth::cli {
namespace {

using State = JobResult::State;

constexpr int kJobsOnServer = 16;

// One run over a plan. Its arguments must outlive it.
class Batch {
 public:
  Batch(const Invocation& invocation, const BatchPlan& plan, const Records& records,
        Session& session, const v1::ListMethodsResponse& engine, std::optional<double> max_faults)
      : invocation_(invocation),
        plan_(plan),
        records_(records),
        session_(session),
        engine_(engine),
        max_faults_(max_faults),
        results_(plan.jobs.size()),
        ended_(plan.jobs.size()),
        writers_(plan.writers),
        fractions_(plan.jobs.size()) {}

  // Returns why the batch stopped early, if it did.
  absl::Status Run(int at_once) {
    const std::stop_callback on_interrupt(invocation_.stop,
                                          [this] { Stop(absl::CancelledError("interrupted")); });
    std::atomic<size_t> next = 0;
    std::vector<std::thread> threads(std::min<size_t>(at_once, plan_.jobs.size()));
    for (std::thread& thread : threads) {
      thread = std::thread([&] {
        for (size_t at = next++; at < plan_.order.size(); at = next++) Work(plan_.order[at]);
      });
    }
    for (std::thread& thread : threads) thread.join();
    invocation_.console.EndProgress();
    std::vector<Path> files;
    for (const JobResult& result : results_)
      files.insert(files.end(), result.files.begin(), result.files.end());
    const server::MutexLock lock(mutex_);
    if (stopped_.ok()) records_.Prune(keys_, files);
    return stopped_;
  }

  const std::vector<JobResult>& results() const { return results_; }

 private:
  void Work(size_t index) {
    JobResult& result = results_[index];
    result.entry = plan_.jobs[index].entry;
    result.name = plan_.jobs[index].name;
    absl::Status status = AwaitNeeds(index);
    const State state_if_not_ok = status.ok() ? State::kFailed : State::kSkipped;
    if (status.ok() && !stop_.stop_requested()) status = Make(index);
    if (absl::IsUnavailable(status)) Stop(status);
    if (!status.ok() && !stop_.stop_requested()) {
      result.state = state_if_not_ok;
      result.error = status;
    }
    if (result.state != State::kNotRun) Tell(index);
    ended_[index].Notify();
  }

  // Jobs start in the plan's order, so one that is needed is never waiting for a thread.
  absl::Status AwaitNeeds(size_t index) {
    for (const size_t need : plan_.jobs[index].needs) {
      ended_[need].WaitForNotification();
      const State state = results_[need].state;
      if (state == State::kMade || state == State::kUpToDate) continue;
      return absl::AbortedError(absl::StrCat("skipped, since it needs ", Describe(plan_.jobs[need]),
                                             state == State::kFailed      ? ", which failed"
                                             : state == State::kTooFaulty ? ", which is too faulty"
                                                                          : ", which was skipped"));
    }
    return absl::OkStatus();
  }

  absl::Status Make(size_t index) {
    const PlannedJob& planned = plan_.jobs[index];
    JobResult& result = results_[index];
    TEXSYNTH_RETURN_IF_ERROR(planned.status);
    const Destination& destination = *planned.destination;
    TEXSYNTH_ASSIGN_OR_RETURN(const Inputs inputs,
                              GatherInputs(planned.job, MaxInputBytes(invocation_.values)));
    TEXSYNTH_RETURN_IF_ERROR(destination.Check(/*create_parents=*/true));
    TEXSYNTH_RETURN_IF_ERROR(Claim(index, destination.expected()));
    const std::string key = records_.KeyOf(engine_, inputs.recipe, destination);
    const bool forced = IsOn(invocation_.values, "force") || IsOn(invocation_.values, "no-cache");
    const std::optional<v1::Job> current = forced ? std::nullopt : records_.FindCurrent(key);
    if (current) {
      result.job = *current;
      TEXSYNTH_ASSIGN_OR_RETURN(result.files, destination.PathsOf(result.job));
    } else {
      const absl::Status made = RunAndSave(index, inputs);
      // Its outputs would otherwise stay in this process's memory.
      if (session_.local() && !result.job.id().empty())
        session_.client().Delete(result.job.id()).IgnoreError();
      TEXSYNTH_RETURN_IF_ERROR(made);
      WarnIfUnrecorded(records_.Record(key, inputs.recipe, result.job, result.files));
    }
    result.state = current ? State::kUpToDate : State::kMade;
    if (invocation_.values.contains("report")) AddThumbnails(index, key);
    // The record holds the report, so the next run comes to the same verdict without the work.
    result.error =
        CheckFaults(result.job, inputs.recipe.has_max_faults() ? std::nullopt : max_faults_);
    if (!result.error.ok()) result.state = State::kTooFaulty;
    const server::MutexLock lock(mutex_);
    keys_.insert(key);
    return absl::OkStatus();
  }

  absl::Status RunAndSave(size_t index, const Inputs& inputs) {
    const PlannedJob& planned = plan_.jobs[index];
    JobResult& result = results_[index];
    v1::JobSettings settings = planned.job.settings;
    if (IsOn(invocation_.values, "no-cache")) settings.set_bypass_cache(true);
    const auto show = [&](const v1::Job& job) { Advance(index, job.progress().fraction()); };
    const auto save = [&](v1::Job job) {
      result.job = std::move(job);
      TEXSYNTH_RETURN_IF_ERROR(client::Outcome(result.job));
      TEXSYNTH_ASSIGN_OR_RETURN(const std::vector<Path> files,
                                planned.destination->PathsOf(result.job));
      TEXSYNTH_RETURN_IF_ERROR(Claim(index, files));
      TEXSYNTH_ASSIGN_OR_RETURN(
          result.files, planned.destination->Save(session_.client(), session_.local(), result.job,
                                                  stop_.get_token()));
      return absl::OkStatus();
    };
    return session_.RunAndDeliver(inputs, settings, show, save, stop_.get_token());
  }

  // No file has two writers. One that the plan did not foresee must have no reader either, since
  // nothing has made that wait.
  absl::Status Claim(size_t index, const std::vector<Path>& files) {
    const server::MutexLock lock(mutex_);
    for (const Path& file : files) {
      const std::string id = FileId(file);
      if (const auto reader = plan_.readers.find(id);
          reader != plan_.readers.end() && !plan_.writers.contains(id)) {
        return Invalid("it would replace ", file.string(), ", which entry ",
                       plan_.jobs[reader->second].entry + 1,
                       " reads; name the format, or change the output");
      }
      if (const size_t writer = writers_.try_emplace(id, index).first->second; writer != index) {
        return Invalid("entry ", plan_.jobs[writer].entry + 1, " writes ", file.string(),
                       " too; change one output");
      }
    }
    return absl::OkStatus();
  }

  // Shows each sample and each variant by its colour map.
  void AddThumbnails(size_t index, const std::string& key) {
    JobResult& result = results_[index];
    const std::vector<SamplePaths>& samples = plan_.jobs[index].job.samples;
    std::vector<Path> shown;
    shown.reserve(samples.size());
    for (const SamplePaths& sample : samples)
      shown.push_back(sample.maps[MainMapIndex(NamesOf(sample))].path);
    const uint32_t main_map = MainMapIndex(NamesOf(samples[0]));
    for (int i = 0; i < result.job.outputs_size(); ++i) {
      if (result.job.outputs(i).map() == main_map) shown.push_back(result.files[i]);
    }
    std::vector<std::string> urls = records_.FindThumbnails(key);
    if (urls.size() != shown.size() || result.state == State::kMade) {
      urls.resize(shown.size());
      for (size_t i = 0; i < shown.size(); ++i) {
        urls[i] = ThumbnailUrl(shown[i], /*repeats=*/i < samples.size() ? 1 : 2).value_or("");
      }
      WarnIfUnrecorded(records_.RecordThumbnails(key, urls));
    }
    for (size_t i = 0; i < shown.size(); ++i) {
      (i < samples.size() ? result.samples : result.variants)
          .push_back({shown[i].filename().string(), urls[i]});
    }
  }

  void WarnIfUnrecorded(const absl::Status& status) {
    if (status.ok() || warned_.exchange(true)) return;
    invocation_.console.Warning(absl::StrCat(
        "the next run will make everything again: ", status.message(), " (see --state-dir)"));
  }

  void Stop(const absl::Status& reason) {
    {
      const server::MutexLock lock(mutex_);
      stopped_.Update(reason);
    }
    stop_.request_stop();
  }

  void Advance(size_t index, double fraction) {
    const server::MutexLock lock(mutex_);
    total_ += fraction - std::exchange(fractions_[index], fraction);
    invocation_.console.Progress(absl::StrCat(told_, " of ", results_.size(), " done"),
                                 total_ / results_.size(), /*worth_a_line=*/false);
  }

  void Tell(size_t index) {
    const JobResult& result = results_[index];
    Console& console = invocation_.console;
    const std::string subject = Describe(plan_.jobs[index]) + ": ";
    if (result.state == State::kTooFaulty) {
      for (const std::string& warning : result.job.warnings()) console.Warning(subject + warning);
    }
    if (result.state == State::kFailed || result.state == State::kTooFaulty)
      console.Error(absl::StrCat(subject, result.error.message()));
    if (result.state == State::kSkipped)
      console.Warning(absl::StrCat(subject, result.error.message()));
    {
      const server::MutexLock lock(mutex_);
      ++told_;
      if (result.state == State::kMade) {
        for (const std::string& warning : result.job.warnings()) console.Warning(subject + warning);
        const std::string roles = DescribeRoles(result.job);
        console.Notice(absl::StrCat("[", told_, "/", results_.size(), "] ", result.name, ": ",
                                    DescribeResult(result.job), roles.empty() ? "" : "; ", roles));
      }
    }
    Advance(index, 1);
  }

  const Invocation& invocation_;
  const BatchPlan& plan_;
  const Records& records_;
  Session& session_;
  const v1::ListMethodsResponse& engine_;
  // For the entries that set no limit of their own.
  const std::optional<double> max_faults_;
  // Until its job has ended, each is touched only by the thread that works on it.
  std::vector<JobResult> results_;
  std::vector<absl::Notification> ended_;
  std::stop_source stop_;
  std::atomic<bool> warned_ = false;

  server::Mutex mutex_;
  absl::Status stopped_ ABSL_GUARDED_BY(mutex_);
  std::set<std::string> keys_ ABSL_GUARDED_BY(mutex_);
  std::map<std::string, size_t> writers_ ABSL_GUARDED_BY(mutex_);
  std::vector<double> fractions_ ABSL_GUARDED_BY(mutex_);
  double total_ ABSL_GUARDED_BY(mutex_) = 0;
  size_t told_ ABSL_GUARDED_BY(mutex_) = 0;
};

absl::Status Failures(const BatchPlan& plan, const std::vector<JobResult>& results) {
  const auto list = [&](State state, const char* verdict) {
    std::string lines;
    int count = 0;
    for (size_t i = 0; i < results.size(); ++i) {
      if (results[i].state != state) continue;
      ++count;
      absl::StrAppend(&lines, "\n  ", Describe(plan.jobs[i]));
    }
    return count == 0
               ? ""
               : absl::StrCat(count, " of ", results.size(), " entries ", verdict, ":", lines);
  };
  if (const std::string failed = list(State::kFailed, "failed"); !failed.empty())
    return absl::AbortedError(failed);
  const std::string faulty = list(State::kTooFaulty, "are too faulty");
  return faulty.empty() ? absl::OkStatus() : TooFaultyError(faulty);
}

absl::Status CheckReportPath(const Path& report, const BatchPlan& plan, const Path& manifest) {
  const std::string id = FileId(report);
  if (report.empty() || report == kStandardStream || id == FileId(manifest) ||
      plan.readers.contains(id) || plan.writers.contains(id)) {
    return Invalid("--report needs a file of its own, such as report.html");
  }
  return client::CheckCreatable(report);
}

absl::Status WriteReport(const Path& path, const std::string& page, Console& console) {
  TEXSYNTH_RETURN_IF_ERROR(client::CreateParents(path));
  TEXSYNTH_ASSIGN_OR_RETURN(client::PendingFile file, client::PendingFile::Create(path));
  TEXSYNTH_RETURN_IF_ERROR(file.Append(page));
  if (file.replaces_read_only()) console.Warning(ReadOnlyWarning(path));
  return file.Commit();
}

}  // namespace

std::vector<Flag> BatchFlags() {
  return {{"report", "FILE", "Write a web page with each sample beside its tiled results"},
          {"jobs", "N",
           absl::StrCat("Jobs in progress at once. Default: one more than the cores, or ",
                        kJobsOnServer, " on a server")}};
}

absl::Status RunBatch(const Invocation& invocation, const std::vector<Entry>& entries,
                      const Records& records, const Path& manifest) {
  const FlagValues& values = invocation.values;
  Console& console = invocation.console;
  TEXSYNTH_ASSIGN_OR_RETURN(const auto max_faults, ParseMaxFaults(values));
  TEXSYNTH_ASSIGN_OR_RETURN(const BatchPlan plan,
                            PlanBatch(entries, records, IsOn(values, "force"), console));
  if (const auto writer = plan.writers.find(FileId(manifest)); writer != plan.writers.end()) {
    return Invalid(Describe(plan.jobs[writer->second]),
                   " would replace the manifest; change that output");
  }
  // Without a manifest, samples that cannot be found are a mistake on the command line.
  if (manifest.empty()) TEXSYNTH_RETURN_IF_ERROR(plan.jobs[0].status);
  const Path report = ValueOf(values, "report");
  if (values.contains("report")) TEXSYNTH_RETURN_IF_ERROR(CheckReportPath(report, plan, manifest));
  TEXSYNTH_ASSIGN_OR_RETURN(const auto session, Session::Open(invocation, {.local_by_default = true,
                                                                           .queue_forever = true}));
  // The one more reads and writes files while the others compute.
  const std::string usual = absl::StrCat(session->local() ? UsableCpus() + 1 : kJobsOnServer);
  const absl::StatusOr<int64_t> at_once = ParseInteger(ValueOf(values, "jobs", usual), 1, 1024);
  if (!at_once.ok()) return About("--jobs", at_once.status());
  TEXSYNTH_ASSIGN_OR_RETURN(const auto engine, session->client().Methods(invocation.stop));
  if (IsOn(values, "dry-run")) return DryRun(invocation, plan, records, engine);
  WarnOfLeftVariants(plan, records, console);

  Batch batch(invocation, plan, records, *session, engine, max_faults);
  absl::Status status = batch.Run(*at_once);
  status.Update(Failures(plan, batch.results()));
  console.json() ? console.Result(ReportAsJson(batch.results()))
                 : console.Confirm(Summary(batch.results()));
  if (report.empty()) return status;
  const std::string title = manifest.empty() ? entries[0].name : manifest.filename().string();
  TEXSYNTH_RETURN_IF_ERROR(WriteReport(report, ReportAsHtml(title, batch.results()), console));
  return status;
}

}  // namespace texsynth::cli
