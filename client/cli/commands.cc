#include "client/cli/commands.h"

#include <algorithm>
#include <limits>

#include "client/cli/batch.h"
#include "client/cli/describe.h"
#include "client/cli/destination.h"
#include "client/cli/json.h"
#include "client/cli/method_options.h"
#include "client/cli/session.h"
#include "client/cli/values.h"
#include "client/text.h"
#include "engine/runtime/status.h"

namespace texsynth::cli {
namespace {

void ShowProgress(const v1::Job& job, Console& console) {
  if (client::HasEnded(job)) return;
  const bool staged = job.state() == v1::JOB_STATE_RUNNING && !job.progress().stage().empty();
  console.Progress(staged ? job.progress().stage() : StateName(job), job.progress().fraction());
}

// Tells how a job ended, and returns its outcome.
absl::Status Conclude(const v1::Job& job, Console& console) {
  console.EndProgress();
  for (const std::string& warning : job.warnings()) console.Warning(warning);
  if (client::Outcome(job).ok()) console.Notice("made " + DescribeResult(job));
  return client::Outcome(job);
}

// Saves the outputs of a job that has ended, if it has any, and prints their paths.
absl::Status Deliver(v1::Job job, const Destination& destination, Session& session,
                     const Invocation& invocation) {
  Console& console = invocation.console;
  std::vector<Path> files;
  if (client::Outcome(job).ok()) {
    console.Progress("saving", 1, /*worth_a_line=*/false);
    TEXSYNTH_ASSIGN_OR_RETURN(files, destination.Save(session.client(), job, invocation.stop));
  }
  const absl::Status outcome = Conclude(job, console);
  if (console.json()) {
    console.Result(JsonOf(job, {{"files", JsonOf(files)}}));
  } else if (!console.quiet()) {
    for (const Path& file : files) console.Result(file.string());
  }
  return outcome;
}

absl::StatusOr<Inputs> GatherAndTell(const Order& order, Console& console) {
  TEXSYNTH_ASSIGN_OR_RETURN(Inputs inputs, GatherInputs(order));
  for (const std::string& notice : inputs.notices) console.Notice(notice);
  return inputs;
}

std::string JobId(const Invocation& invocation) {
  return client::ValidUtf8(ValueOf(invocation.values, "id"));
}

absl::Status Run(const Invocation& invocation) {
  TEXSYNTH_ASSIGN_OR_RETURN(const Order order, ParseOrder(invocation.values));
  TEXSYNTH_ASSIGN_OR_RETURN(Inputs inputs, GatherAndTell(order, invocation.console));
  TEXSYNTH_ASSIGN_OR_RETURN(const Destination destination,
                            Destination::ForOrder(order, inputs, /*create_parents=*/false));
  TEXSYNTH_ASSIGN_OR_RETURN(const auto session,
                            Session::Open(invocation, {.local_by_default = true}));
  const auto show = [&](const v1::Job& job) { ShowProgress(job, invocation.console); };
  TEXSYNTH_ASSIGN_OR_RETURN(v1::Job job,
                            session->Run(inputs, order.settings, show, invocation.stop));
  return Deliver(std::move(job), destination, *session, invocation);
}

absl::Status Submit(const Invocation& invocation) {
  TEXSYNTH_ASSIGN_OR_RETURN(Order order, ParseOrder(invocation.values));
  order.recipe.set_tiled_preview(IsOn(invocation.values, "with-preview"));
  order.settings.set_request_id(client::ValidUtf8(ValueOf(invocation.values, "request-id")));
  TEXSYNTH_ASSIGN_OR_RETURN(const Inputs inputs, GatherAndTell(order, invocation.console));
  TEXSYNTH_ASSIGN_OR_RETURN(const auto session, Session::Open(invocation, {}));
  TEXSYNTH_ASSIGN_OR_RETURN(
      const v1::Job job,
      session->client().Submit(inputs.recipe, order.settings, inputs.uploads, invocation.stop));
  if (job.cached()) invocation.console.Notice("answered from the cache");
  invocation.console.Result(invocation.console.json() ? JsonOf(job) : job.id());
  return absl::OkStatus();
}

absl::Status Watch(const Invocation& invocation) {
  Console& console = invocation.console;
  TEXSYNTH_ASSIGN_OR_RETURN(const auto session, Session::Open(invocation, {}));
  const auto show = [&](const v1::Job& job) {
    console.json() ? console.Result(JsonOf(job)) : ShowProgress(job, console);
  };
  TEXSYNTH_ASSIGN_OR_RETURN(const v1::Job job,
                            session->client().Watch(JobId(invocation), show, invocation.stop));
  const absl::Status outcome = Conclude(job, console);
  if (!console.json() && !console.quiet()) console.Result(StateName(job));
  return outcome;
}

absl::Status Get(const Invocation& invocation) {
  const Path output = ValueOf(invocation.values, "output");
  const Path preview = ValueOf(invocation.values, "preview");
  // How many maps there are is known only at the end, and a folder takes any number.
  if (!Destination::ForMaps(output, preview, 2).ok()) {
    TEXSYNTH_RETURN_IF_ERROR(Destination::ForMaps(output, preview, 1).status());
  }
  TEXSYNTH_ASSIGN_OR_RETURN(const auto session, Session::Open(invocation, {}));
  const auto show = [&](const v1::Job& job) { ShowProgress(job, invocation.console); };
  TEXSYNTH_ASSIGN_OR_RETURN(v1::Job job,
                            session->client().Watch(JobId(invocation), show, invocation.stop));
  const auto maps = std::count_if(job.outputs().begin(), job.outputs().end(),
                                  [](const v1::Output& file) { return file.variant() == 0; });
  const absl::StatusOr<Destination> destination = Destination::ForMaps(output, preview, maps);
  if (!destination.ok()) return maps > 0 ? destination.status() : client::Outcome(job);
  return Deliver(std::move(job), *destination, *session, invocation);
}

absl::Status Cancel(const Invocation& invocation) {
  TEXSYNTH_ASSIGN_OR_RETURN(const auto session, Session::Open(invocation, {}));
  TEXSYNTH_ASSIGN_OR_RETURN(const v1::Job job,
                            session->client().Cancel(JobId(invocation), invocation.stop));
  if (client::HasEnded(job) && job.state() != v1::JOB_STATE_CANCELLED) {
    invocation.console.Notice("the job had already " + StateName(job));
  }
  if (invocation.console.json()) {
    invocation.console.Result(JsonOf(job));
  } else if (!invocation.console.quiet()) {
    invocation.console.Result(StateName(job));
  }
  return absl::OkStatus();
}

absl::Status Delete(const Invocation& invocation) {
  TEXSYNTH_ASSIGN_OR_RETURN(const auto session, Session::Open(invocation, {}));
  TEXSYNTH_RETURN_IF_ERROR(session->client().Delete(JobId(invocation), invocation.stop));
  if (invocation.console.json()) {
    invocation.console.Result(
        JsonObject({{"id", JsonString(JobId(invocation))}, {"deleted", "true"}}));
  }
  return absl::OkStatus();
}

absl::StatusOr<v1::ListJobsRequest> ParseFilter(const FlagValues& values) {
  v1::ListJobsRequest request;
  if (values.contains("state")) {
    const auto state = ParseEnum(v1::JobState_descriptor(), ValueOf(values, "state"));
    if (!state.ok()) return About("--state", state.status());
    request.set_state(static_cast<v1::JobState>(*state));
  }
  if (!values.contains("label")) return request;
  for (const std::string& label : values.at("label")) {
    const auto pair = ParsePair(client::ValidUtf8(label), "KEY=VALUE");
    if (!pair.ok()) return About("--label", pair.status());
    (*request.mutable_labels())[pair->first] = pair->second;
  }
  return request;
}

absl::Status List(const Invocation& invocation) {
  constexpr int kPageSize = 500;
  constexpr int kAll = std::numeric_limits<int>::max();
  TEXSYNTH_ASSIGN_OR_RETURN(v1::ListJobsRequest request, ParseFilter(invocation.values));
  const auto limit = ParseInteger(ValueOf(invocation.values, "limit", "0"), 0, kAll);
  if (!limit.ok()) return About("--limit", limit.status());
  TEXSYNTH_ASSIGN_OR_RETURN(const auto session, Session::Open(invocation, {}));
  const int wanted = *limit == 0 ? kAll : *limit;
  v1::ListJobsResponse all;
  do {
    request.set_page_size(std::min(wanted - all.jobs_size(), kPageSize));
    TEXSYNTH_ASSIGN_OR_RETURN(const auto page, session->client().List(request, invocation.stop));
    all.mutable_jobs()->MergeFrom(page.jobs());
    request.set_page_token(page.next_page_token());
  } while (!request.page_token().empty() && all.jobs_size() < wanted);
  invocation.console.Result(invocation.console.json() ? JsonOf(all) : DescribeJobs(all));
  return absl::OkStatus();
}

absl::Status Methods(const Invocation& invocation) {
  TEXSYNTH_ASSIGN_OR_RETURN(const auto session,
                            Session::Open(invocation, {.local_by_default = true}));
  TEXSYNTH_ASSIGN_OR_RETURN(const auto response, session->client().Methods(invocation.stop));
  Console& console = invocation.console;
  if (invocation.values.contains("name")) {
    std::vector<std::string> names;
    for (const v1::MethodInfo& method : response.methods()) names.push_back(method.name());
    const absl::StatusOr<int> index = ParseChoice(ValueOf(invocation.values, "name"), names);
    if (!index.ok()) return About("method", index.status());
    const v1::MethodInfo& method = response.methods(*index);
    console.Result(console.json() ? JsonOf(method) : DescribeMethod(method));
  } else if (console.json()) {
    console.Result(JsonOf(response));
  } else {
    for (const auto& method : response.methods()) console.Result(DescribeMethod(method) + "\n");
    console.Result(DescribeLimits(response.limits()));
  }
  return absl::OkStatus();
}

absl::Status Health(const Invocation& invocation) {
  TEXSYNTH_ASSIGN_OR_RETURN(const auto session, Session::Open(invocation, {}));
  TEXSYNTH_RETURN_IF_ERROR(session->client().Health(invocation.stop));
  if (invocation.console.json()) {
    invocation.console.Result(JsonObject({{"status", JsonString("SERVING")}}));
  } else if (!invocation.console.quiet()) {
    invocation.console.Result("SERVING");
  }
  return absl::OkStatus();
}

std::vector<Flag> operator+(std::vector<Flag> flags, const std::vector<Flag>& more) {
  flags.insert(flags.end(), more.begin(), more.end());
  return flags;
}

}  // namespace

std::vector<Command> Commands() {
  // The sample, then the two flags that name files to write, then the job itself.
  const std::vector<Flag> order = OrderFlags();
  const std::vector<Flag> saving(order.begin() + 1, order.begin() + 3);
  const std::vector<Flag> job(order.begin() + 3, order.end());
  const std::vector<Flag> remote =
      std::vector<Flag>{{"json", "", "Print results as JSON"},
                        {"quiet", "", "Print no progress, notices or paths"}} +
      ConnectionFlags();
  const std::vector<Flag> anywhere = remote + LocalFlags();
  const Flag id{"id", "ID", "A job, as submit or list printed it"};
  return {
      {.name = "run",
       .summary = "Make a texture and save it",
       .operand = order[0],
       .flags = saving + job + anywhere,
       .examples = {"texsynth run brick.png -o wall.png --size 1024",
                    "texsynth run PavingStones/ -o paving/ --size 4096 --preview look.png",
                    "texsynth run photo.jpg -o tile.png --make-tileable",
                    "texsynth run wall.png -o clean.png --fill graffiti_mask.png",
                    "texsynth run grass.png flowers.png -o meadow.png --variants 4",
                    "texsynth run leaves.png -o bush.png --target sketch.png",
                    "texsynth run brick.png -o wall.png --method quilt --set patch_size=64"},
       .run = Run},
      {.name = "batch",
       .summary = "Make every texture of a manifest that is not up to date",
       .operand = Flag{"manifest", "FILE",
                       R"(JSON such as {"defaults": {"size": 1024}, "jobs": [{"sample": "a.png", )"
                       R"("output": "out/a.png"}]}. Keys are the flags of run, and paths are )"
                       "relative to the file"},
       .operand_required = true,
       .flags = BatchFlags() + anywhere,
       .examples = {"texsynth batch jobs.json --report report.html",
                    "texsynth batch jobs.json --server farm:50051 --jobs 64"},
       .run = RunBatch},
      {.name = "submit",
       .summary = "Queue a job on a server and print its id",
       .operand = order[0],
       .flags = job +
                std::vector<Flag>{
                    {"with-preview", "", "Also make the tiled view, for get --preview to save"},
                    {"threads", "N", "Taken as by run, but a server has its own number"},
                    {"request-id", "KEY", "Submitting again with this key gives the same job"}} +
                remote,
       .examples = {"id=$(texsynth submit brick.png --size 8192 --label level=castle)"},
       .run = Submit},
      {.name = "watch",
       .summary = "Show a job's progress until it ends",
       .operand = id,
       .operand_required = true,
       .flags = remote,
       .examples = {"texsynth watch $id", "texsynth watch $id --json    # a line per change"},
       .run = Watch},
      {.name = "get",
       .summary = "Wait for a job and save its outputs",
       .operand = id,
       .operand_required = true,
       .flags = saving + remote,
       .examples = {"texsynth get $id -o wall.png"},
       .run = Get},
      {.name = "cancel",
       .summary = "Stop a queued or running job",
       .operand = id,
       .operand_required = true,
       .flags = remote,
       .examples = {"texsynth cancel $id"},
       .run = Cancel},
      {.name = "delete",
       .summary = "Remove a job and its outputs from the server",
       .operand = id,
       .operand_required = true,
       .flags = remote,
       .examples = {"texsynth delete $id"},
       .run = Delete},
      {.name = "list",
       .summary = "List jobs, newest first",
       .flags = std::vector<Flag>{{"state", "queued|running|succeeded|failed|cancelled",
                                   "Only jobs in this state"},
                                  {"label", "KEY=VALUE", "Only jobs with this label; repeatable",
                                   /*repeats=*/true},
                                  {"limit", "N", "At most this many. Default: all"}} +
                remote,
       .examples = {"texsynth list --state failed --label level=castle"},
       .run = List},
      {.name = "methods",
       .summary = "Describe the methods, their options and the limits",
       .operand = Flag{"name", "NAME", "Only this method"},
       .flags = anywhere,
       .examples = {"texsynth methods quilt"},
       .run = Methods},
      {.name = "health",
       .summary = "Exit with 0 if the server is serving",
       .flags = remote,
       .examples = {"texsynth health --server farm:50051"},
       .run = Health},
  };
}

}  // namespace texsynth::cli
