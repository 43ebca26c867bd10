#include <algorithm>
#include <limits>

#include "client/cli/args/fields.h"
#include "client/cli/args/values.h"
#include "client/cli/commands/commands.h"
#include "client/cli/console/describe.h"
#include "client/cli/console/json.h"
#include "client/cli/job/session.h"
#include "client/text.h"
#include "engine/runtime/status.h"
#include "proto/digest/sha256.h"

namespace texsynth::cli {
namespace {

constexpr int kPageSize = 500;
constexpr int kAll = std::numeric_limits<int>::max();

absl::StatusOr<v1::ListJobsRequest> ParseFilter(const FlagValues& values) {
  v1::ListJobsRequest request;
  if (values.contains("state")) {
    const auto state = ParseEnum(v1::JobState_descriptor(), ValueOf(values, "state"));
    if (!state.ok()) return About("--state", state.status());
    request.set_state(static_cast<v1::JobState>(*state));
  }
  for (const std::string& label : ValuesOf(values, "label")) {
    const auto pair = ParsePair(client::ValidUtf8(label), "KEY=VALUE");
    if (!pair.ok()) return About("--label", pair.status());
    (*request.mutable_labels())[pair->first] = pair->second;
  }
  return request;
}

absl::StatusOr<v1::ListJobsResponse> AllJobs(client::Client& client, v1::ListJobsRequest request,
                                             int wanted, const std::stop_token& stop) {
  v1::ListJobsResponse all;
  do {
    request.set_page_size(std::min(wanted - all.jobs_size(), kPageSize));
    TEXSYNTH_ASSIGN_OR_RETURN(const auto page, client.List(request, stop));
    all.mutable_jobs()->MergeFrom(page.jobs());
    request.set_page_token(page.next_page_token());
  } while (!request.page_token().empty() && all.jobs_size() < wanted);
  return all;
}

absl::StatusOr<v1::ListImagesResponse> AllImages(client::Client& client,
                                                 const std::stop_token& stop) {
  v1::ListImagesRequest request;
  request.set_page_size(kPageSize);
  v1::ListImagesResponse all;
  do {
    TEXSYNTH_ASSIGN_OR_RETURN(const auto page, client.ListImages(request, stop));
    all.mutable_images()->MergeFrom(page.images());
    request.set_page_token(page.next_page_token());
  } while (!request.page_token().empty());
  return all;
}

// Goes on past a name that is refused, and returns the last such error after printing the others.
absl::Status ForEach(const std::vector<std::string>& names, Console& console,
                     absl::FunctionRef<absl::Status(const std::string&)> act) {
  absl::Status last;
  for (const std::string& name : names) {
    const absl::Status status = act(name);
    if (status.ok()) continue;
    if (!last.ok()) console.Error(last.message());
    last = status;
    if (absl::IsUnavailable(last) || absl::IsCancelled(last) || absl::IsUnauthenticated(last))
      break;
  }
  return last;
}

// Acts on the jobs that are named by id, or by label. A label's jobs that have ended are left out
// unless `ended_too`.
absl::Status ForEachJob(const Invocation& invocation, bool ended_too,
                        absl::FunctionRef<absl::Status(client::Client&, const std::string&)> act) {
  TEXSYNTH_ASSIGN_OR_RETURN(const v1::ListJobsRequest filter, ParseFilter(invocation.values));
  std::vector<std::string> ids = ValuesOf(invocation.values, "id");
  const bool by_label = ids.empty();
  if (by_label == filter.labels().empty()) return Invalid("give either the ids of jobs or --label");
  TEXSYNTH_ASSIGN_OR_RETURN(const auto session, Session::Open(invocation, {}));
  if (by_label) {
    TEXSYNTH_ASSIGN_OR_RETURN(const auto all,
                              AllJobs(session->client(), filter, kAll, invocation.stop));
    for (const v1::Job& job : all.jobs()) {
      if (ended_too || !client::HasEnded(job)) ids.push_back(job.id());
    }
    if (ids.empty())
      invocation.console.Notice(ended_too ? "no job has these labels"
                                          : "no queued or running job has these labels");
  }
  return ForEach(ids, invocation.console, [&](const std::string& id) {
    const absl::Status status = act(session->client(), client::ValidUtf8(id));
    // It may have expired since it was listed.
    return by_label && absl::IsNotFound(status) ? absl::OkStatus() : status;
  });
}

bool NamesOneJob(const Invocation& invocation) {
  return ValuesOf(invocation.values, "id").size() == 1;
}

}  // namespace

absl::Status Cancel(const Invocation& invocation) {
  Console& console = invocation.console;
  return ForEachJob(
      invocation, /*ended_too=*/false, [&](client::Client& client, const std::string& id) {
        TEXSYNTH_ASSIGN_OR_RETURN(const v1::Job job, client.Cancel(id, invocation.stop));
        if (client::HasEnded(job) && job.state() != v1::JOB_STATE_CANCELLED) {
          console.Notice(absl::StrCat("job ", id, " had already ", StateName(job)));
        }
        console.json()
            ? console.Result(JsonOf(job))
            : console.Confirm((NamesOneJob(invocation) ? "" : id + " ") + StateName(job));
        return absl::OkStatus();
      });
}

absl::Status Delete(const Invocation& invocation) {
  Console& console = invocation.console;
  return ForEachJob(invocation, /*ended_too=*/true,
                    [&](client::Client& client, const std::string& id) {
                      TEXSYNTH_RETURN_IF_ERROR(client.Delete(id, invocation.stop));
                      if (console.json()) {
                        console.Result(JsonObject({{"id", JsonString(id)}, {"deleted", "true"}}));
                      } else if (!NamesOneJob(invocation)) {
                        console.Confirm(id + " deleted");
                      }
                      return absl::OkStatus();
                    });
}

absl::Status List(const Invocation& invocation) {
  TEXSYNTH_ASSIGN_OR_RETURN(const v1::ListJobsRequest filter, ParseFilter(invocation.values));
  const auto limit = ParseInteger(ValueOf(invocation.values, "limit", "0"), 0, kAll);
  if (!limit.ok()) return About("--limit", limit.status());
  TEXSYNTH_ASSIGN_OR_RETURN(const auto session, Session::Open(invocation, {}));
  TEXSYNTH_ASSIGN_OR_RETURN(const auto all, AllJobs(session->client(), filter,
                                                    *limit == 0 ? kAll : *limit, invocation.stop));
  invocation.console.Result(invocation.console.json() ? JsonOf(all) : DescribeJobs(all));
  return absl::OkStatus();
}

absl::Status Usage(const Invocation& invocation) {
  TEXSYNTH_ASSIGN_OR_RETURN(const auto session, Session::Open(invocation, {}));
  TEXSYNTH_ASSIGN_OR_RETURN(const auto usage, session->client().Usage(invocation.stop));
  invocation.console.Result(invocation.console.json() ? JsonOf(usage) : DescribeUsage(usage));
  return absl::OkStatus();
}

absl::Status ListImages(const Invocation& invocation) {
  TEXSYNTH_ASSIGN_OR_RETURN(const auto session, Session::Open(invocation, {}));
  TEXSYNTH_ASSIGN_OR_RETURN(const auto all, AllImages(session->client(), invocation.stop));
  invocation.console.Result(invocation.console.json() ? JsonOf(all) : DescribeImages(all));
  return absl::OkStatus();
}

absl::Status DeleteImages(const Invocation& invocation) {
  Console& console = invocation.console;
  std::vector<std::string> names = ValuesOf(invocation.values, "image");
  const bool unused = IsOn(invocation.values, "unused");
  if (unused != names.empty())
    return Invalid("give either images, as digests or files, or --unused");
  TEXSYNTH_ASSIGN_OR_RETURN(const auto session, Session::Open(invocation, {}));
  if (unused) {
    TEXSYNTH_ASSIGN_OR_RETURN(const auto all, AllImages(session->client(), invocation.stop));
    for (const v1::StoredImage& image : all.images()) {
      if (!image.in_use()) names.push_back(image.digest());
    }
  }
  return ForEach(names, console, [&](const std::string& name) {
    TEXSYNTH_ASSIGN_OR_RETURN(const std::string digest,
                              IsSha256Hex(name) ? name : client::DigestFile(name));
    const absl::Status status = session->client().DeleteImage(digest, invocation.stop);
    // Since it was listed, it may have expired, or a new job may have named it.
    if (unused && (absl::IsNotFound(status) || absl::IsFailedPrecondition(status)))
      return absl::OkStatus();
    TEXSYNTH_RETURN_IF_ERROR(name == digest ? status : About(name, status));
    console.json()
        ? console.Result(JsonObject({{"digest", JsonString(digest)}, {"deleted", "true"}}))
        : console.Confirm(digest + " deleted");
    return absl::OkStatus();
  });
}

absl::Status ListMethods(const Invocation& invocation) {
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
  } else {
    invocation.console.Confirm("SERVING");
  }
  return absl::OkStatus();
}

}  // namespace texsynth::cli
