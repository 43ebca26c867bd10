#include <algorithm>

#include "client/cli/batch/batch.h"
#include "client/cli/commands/commands.h"
#include "client/cli/console/describe.h"
#include "client/cli/console/json.h"
#include "client/cli/job/destination.h"
#include "client/cli/job/fault_gate.h"
#include "client/cli/job/session.h"
#include "client/text.h"
#include "engine/runtime/status.h"

namespace texsynth::cli {
namespace {

void ShowProgress(const v1::Job& job, Console& console) {
  if (client::HasEnded(job)) return;
  std::string label = StateName(job);
  if (job.state() == v1::JOB_STATE_RUNNING && !job.progress().stage().empty())
    label = job.progress().stage();
  if (!job.wait_reason().empty()) label += ": " + job.wait_reason();
  console.Progress(label, job.progress().fraction());
}

// Tells how a job ended, and returns its outcome.
absl::Status Conclude(const v1::Job& job, Console& console) {
  if (const std::string roles = DescribeRoles(job); !roles.empty())
    console.Notice("roles: " + roles);
  if (job.has_report()) console.Notice("analysis: " + DescribeReport(job.report()));
  console.EndProgress();
  for (const std::string& warning : job.warnings()) console.Warning(warning);
  if (client::Outcome(job).ok()) console.Notice("made " + DescribeResult(job));
  return client::Outcome(job);
}

absl::Status Check(const Destination& destination, const Console& console) {
  if (destination.uses_stdout() && console.json()) {
    return Invalid("--json and the output - would share stdout; drop one");
  }
  return destination.Check(/*create_parents=*/false);
}

// Saves the outputs of a job that has ended, if it has any, and prints their paths.
absl::Status Deliver(v1::Job job, const Destination& destination, Session& session,
                     const Invocation& invocation,
                     std::optional<double> max_faults = std::nullopt) {
  Console& console = invocation.console;
  std::vector<Path> files;
  if (client::Outcome(job).ok()) {
    console.Progress("saving", 1, /*worth_a_line=*/false);
    TEXSYNTH_ASSIGN_OR_RETURN(
        files, destination.Save(session.client(), session.local(), job, invocation.stop));
  }
  const absl::Status outcome = Conclude(job, console);
  if (console.json()) {
    console.Result(JsonOf(job, {{"files", JsonOf(files)}}));
  } else if (!destination.uses_stdout()) {
    for (const Path& file : files) console.Confirm(file.string());
  }
  return outcome.ok() ? CheckFaults(job, max_faults) : outcome;
}

absl::StatusOr<std::vector<ResolvedJob>> ResolveAndTell(const JobSpec& spec, Console& console) {
  Disk disk;
  Resolution resolution = Resolve(spec, disk);
  Tell(resolution, console);
  return std::move(resolution.jobs);
}

absl::StatusOr<v1::Job> Follow(Session& session, const Invocation& invocation,
                               absl::FunctionRef<void(const v1::Job&)> show) {
  return session.client().Watch(client::ValidUtf8(ValueOf(invocation.values, "id")), show,
                                invocation.stop);
}

}  // namespace

absl::Status Run(const Invocation& invocation) {
  Console& console = invocation.console;
  // A batch opens a session of its own.
  std::future<absl::StatusOr<std::unique_ptr<Session>>> opening;
  TEXSYNTH_ASSIGN_OR_RETURN(const JobSpec spec, ParseJobSpec(invocation.values));
  if (!spec.each) opening = Session::OpenAhead(invocation);
  const Path& output = spec.output.maps;
  if (spec.each) {
    TEXSYNTH_RETURN_IF_ERROR(Destination::ForMaps(spec.output, /*maps=*/2).status());
    return RunBatch(invocation, {{output.string(), spec}}, Records(), /*manifest=*/{});
  }
  for (const Flag& flag : BatchFlags()) {
    if (invocation.values.contains(flag.name))
      return Invalid("--", flag.name, " is for many jobs; add --each, or drop it");
  }
  const bool unnamed = output.empty() || output == kStandardStream;
  if (!unnamed || !spec.samples.empty())
    console.SetSubject(unnamed ? NameOfInput(spec.samples[0]) : output.string());
  TEXSYNTH_ASSIGN_OR_RETURN(std::vector<ResolvedJob> jobs, ResolveAndTell(spec, console));
  TEXSYNTH_ASSIGN_OR_RETURN(const Destination destination, Destination::ForJob(jobs[0]));
  TEXSYNTH_ASSIGN_OR_RETURN(const Inputs inputs,
                            GatherInputs(jobs[0], MaxInputBytes(invocation.values)));
  TEXSYNTH_RETURN_IF_ERROR(Check(destination, console));
  TEXSYNTH_ASSIGN_OR_RETURN(const auto session, opening.get());
  const auto show = [&](const v1::Job& job) { ShowProgress(job, console); };
  const auto deliver = [&](v1::Job job) {
    return Deliver(std::move(job), destination, *session, invocation);
  };
  return session->RunAndDeliver(inputs, spec.settings, show, deliver, invocation.stop);
}

absl::Status Convert(const Invocation& invocation) {
  Invocation run = invocation;
  run.values["convert"] = {"true"};
  return Run(run);
}

absl::Status Apply(const Invocation& invocation) {
  Invocation run = invocation;
  const std::vector<std::string> files = ValuesOf(invocation.values, "files");
  run.values["mapping"] = {files.front()};
  run.values["sample"] = {files.begin() + 1, files.end()};
  return Run(run);
}

absl::Status RunManifest(const Invocation& invocation) {
  const Path manifest = ValueOf(invocation.values, "manifest");
  TEXSYNTH_ASSIGN_OR_RETURN(const std::vector<Entry> entries, ReadManifest(manifest));
  const Path folder = manifest.parent_path();
  const Path state = folder / absl::StrCat(".", NameOfInput(manifest), ".texsynth");
  return RunBatch(invocation, entries,
                  Records(ValueOf(invocation.values, "state-dir", state), folder), manifest);
}

absl::Status Submit(const Invocation& invocation) {
  Console& console = invocation.console;
  TEXSYNTH_ASSIGN_OR_RETURN(const JobSpec spec, ParseJobSpec(invocation.values));
  TEXSYNTH_ASSIGN_OR_RETURN(std::vector<ResolvedJob> jobs, ResolveAndTell(spec, console));
  // First, so that a missing file queues no job.
  std::vector<Inputs> inputs(jobs.size());
  for (size_t j = 0; j < jobs.size(); ++j) {
    TEXSYNTH_ASSIGN_OR_RETURN(inputs[j], GatherInputs(jobs[j]));
  }
  TEXSYNTH_ASSIGN_OR_RETURN(const auto session, Session::Open(invocation, {}));
  const std::string key = client::ValidUtf8(ValueOf(invocation.values, "request-id"));
  for (size_t j = 0; j < jobs.size(); ++j) {
    jobs[j].settings.set_request_id(spec.each && !key.empty() ? absl::StrCat(key, "-", j + 1)
                                                              : key);
    const absl::StatusOr<v1::Job> job = session->client().Submit(
        inputs[j].recipe, jobs[j].settings, inputs[j].uploads, invocation.stop);
    if (!job.ok()) return spec.each ? About(jobs[j].name, job.status()) : job.status();
    if (job->cached()) console.Notice("answered from the cache");
    console.Result(console.json() ? JsonOf(*job) : job->id());
  }
  return absl::OkStatus();
}

absl::Status Watch(const Invocation& invocation) {
  Console& console = invocation.console;
  TEXSYNTH_ASSIGN_OR_RETURN(const auto session, Session::Open(invocation, {}));
  const auto show = [&](const v1::Job& job) {
    console.json() ? console.Result(JsonOf(job)) : ShowProgress(job, console);
  };
  TEXSYNTH_ASSIGN_OR_RETURN(const v1::Job job, Follow(*session, invocation, show));
  const absl::Status outcome = Conclude(job, console);
  if (!console.json()) console.Confirm(StateName(job));
  return outcome;
}

absl::Status Get(const Invocation& invocation) {
  Console& console = invocation.console;
  TEXSYNTH_ASSIGN_OR_RETURN(const OutputPaths output, ParseOutputPaths(invocation.values));
  TEXSYNTH_ASSIGN_OR_RETURN(const auto max_faults, ParseMaxFaults(invocation.values));
  const auto checked = [&](size_t maps) -> absl::StatusOr<Destination> {
    TEXSYNTH_ASSIGN_OR_RETURN(
        Destination destination,
        Destination::ForMaps(output, maps, invocation.values.contains("convert-color")));
    TEXSYNTH_RETURN_IF_ERROR(Check(destination, console));
    return destination;
  };
  // How many maps there are is known only at the end, and a folder takes any number.
  if (!checked(2).ok()) TEXSYNTH_RETURN_IF_ERROR(checked(1).status());
  console.SetSubject(output.maps.string());
  TEXSYNTH_ASSIGN_OR_RETURN(const auto session, Session::Open(invocation, {}));
  const auto show = [&](const v1::Job& job) { ShowProgress(job, console); };
  TEXSYNTH_ASSIGN_OR_RETURN(v1::Job job, Follow(*session, invocation, show));
  const auto maps = std::count_if(job.outputs().begin(), job.outputs().end(),
                                  [](const v1::Output& file) { return file.variant() == 0; });
  const absl::StatusOr<Destination> destination = checked(maps);
  if (!destination.ok()) return maps > 0 ? destination.status() : client::Outcome(job);
  return Deliver(std::move(job), *destination, *session, invocation, max_faults);
}

}  // namespace texsynth::cli
