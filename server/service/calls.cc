#include "server/service/calls.h"

#include <algorithm>
#include <tuple>

#include "absl/strings/escaping.h"
#include "absl/strings/numbers.h"
#include "absl/strings/strip.h"
#include "engine/runtime/status.h"
#include "server/runtime/log.h"
#include "server/runtime/text.h"
#include "server/service/methods.h"
#include "server/service/submission.h"
#include "server/service/upload.h"
#include "server/store/usage.h"

namespace texsynth::server {
namespace {

static_assert(v1::JOB_STATE_QUEUED == static_cast<int>(JobState::kQueued) &&
              v1::JOB_STATE_CANCELLED == static_cast<int>(JobState::kCancelled));

// These keep a response under 1 MiB.
constexpr int kMaxDigests = 10'000;
constexpr uint32_t kMaxPageSize = 500;
constexpr int64_t kMaxPageBytes = 900'000;

constexpr uint32_t kDefaultPageSize = 100;
constexpr char kPageTokenPrefix[] = "before:";

// For a Timestamp or a Duration.
template <typename Time>
void SetTime(Duration value, Time* time) {
  time->set_seconds(value.count() / 1'000'000);
  time->set_nanos(static_cast<int32_t>(value.count() % 1'000'000 * 1000));
}

int64_t PageSize(uint32_t asked) {
  return asked == 0 ? kDefaultPageSize : std::min(asked, kMaxPageSize);
}

absl::Status BadPageTokenError(const std::string& token) {
  return Invalid("page_token is \"", Printable(token, 80),
                 "\"; pass a next_page_token as it came, or none for the first page");
}

absl::StatusOr<int64_t> ReadPageToken(const std::string& token) {
  if (token.empty()) return INT64_MAX;
  std::string plain;
  if (absl::WebSafeBase64Unescape(token, &plain)) {
    absl::string_view rest = plain;
    int64_t seq = 0;
    if (absl::ConsumePrefix(&rest, kPageTokenPrefix) && absl::SimpleAtoi(rest, &seq)) return seq;
  }
  return BadPageTokenError(token);
}

absl::StatusOr<JobFilter> ReadFilter(const v1::ListJobsRequest& request) {
  JobFilter filter = {.max_jobs = PageSize(request.page_size()), .max_bytes = kMaxPageBytes};
  TEXSYNTH_ASSIGN_OR_RETURN(filter.before, ReadPageToken(request.page_token()));
  const int state = request.state();
  if (!v1::JobState_IsValid(state)) return Invalid("state is ", state, "; use a JobState");
  if (state != v1::JOB_STATE_UNSPECIFIED) filter.state = static_cast<JobState>(state);
  if (request.labels_size() > kMaxLabels) {
    return Invalid("labels has ", request.labels_size(), " entries; use at most ", kMaxLabels);
  }
  for (const auto& label : request.labels()) {
    TEXSYNTH_RETURN_IF_ERROR(CheckLabel(label.first, label.second));
    filter.labels[label.first] = label.second;
  }
  return filter;
}

absl::Status Reply(const absl::StatusOr<JobRecord>& record, v1::Job* job) {
  if (record.ok()) *job = ToMessage(*record);
  return record.status();
}

}  // namespace

absl::Status Answer(Replica& replica, const Tenant& tenant,
                    const v1::FindMissingImagesRequest& request,
                    v1::FindMissingImagesResponse& response) {
  if (request.digests_size() > kMaxDigests) {
    return Invalid("digests has ", request.digests_size(), " entries; ask for at most ",
                   kMaxDigests, " at a time");
  }
  const std::vector<std::string> digests(request.digests().begin(), request.digests().end());
  for (const std::string& digest : digests) {
    TEXSYNTH_RETURN_IF_ERROR(CheckDigest("an entry of digests", digest));
  }
  TEXSYNTH_ASSIGN_OR_RETURN(const auto held, replica.files().Hold(tenant, digests));
  for (const std::string& digest : digests) {
    if (!held.contains(digest)) response.add_digests(digest);
  }
  return absl::OkStatus();
}

absl::Status Answer(Replica& replica, const Tenant& tenant, v1::SubmitJobRequest& request,
                    v1::SubmitJobResponse& response) {
  return Reply(Submit(replica, tenant, std::move(*request.mutable_recipe()), request.settings()),
               response.mutable_job());
}

absl::Status Answer(Replica& replica, const Tenant& tenant, const v1::GetJobRequest& request,
                    v1::GetJobResponse& response) {
  return Reply(replica.jobs().Get(tenant, request.job_id()), response.mutable_job());
}

absl::Status Answer(Replica& replica, const Tenant& tenant, const v1::ListJobsRequest& request,
                    v1::ListJobsResponse& response) {
  TEXSYNTH_ASSIGN_OR_RETURN(const JobFilter filter, ReadFilter(request));
  TEXSYNTH_ASSIGN_OR_RETURN(const JobPage page, replica.jobs().List(tenant, filter));
  for (const JobRecord& job : page.jobs) *response.add_jobs() = ToMessage(job);
  if (page.more) {
    response.set_next_page_token(
        absl::WebSafeBase64Escape(absl::StrCat(kPageTokenPrefix, page.jobs.back().seq)));
  }
  return absl::OkStatus();
}

absl::Status Answer(Replica& replica, const Tenant& tenant, const v1::CancelJobRequest& request,
                    v1::CancelJobResponse& response) {
  TEXSYNTH_RETURN_IF_ERROR(
      Reply(replica.jobs().Cancel(tenant, request.job_id()), response.mutable_job()));
  if (response.job().state() == v1::JOB_STATE_CANCELLED) {
    Log(Severity::kInfo, "job cancelled", {{"job", request.job_id()}});
  }
  return absl::OkStatus();
}

absl::Status Answer(Replica& replica, const Tenant& tenant, const v1::DeleteJobRequest& request,
                    v1::DeleteJobResponse& /*response*/) {
  TEXSYNTH_RETURN_IF_ERROR(replica.jobs().Delete(tenant, request.job_id()));
  Log(Severity::kInfo, "job deleted", {{"job", request.job_id()}});
  return absl::OkStatus();
}

absl::Status Answer(Replica& replica, const Tenant& tenant,
                    const v1::ListMethodsRequest& /*request*/, v1::ListMethodsResponse& response) {
  DescribeMethods(response);
  response.set_version(TEXSYNTH_VERSION);
  const Replica::Options& options = replica.options();
  v1::Limits& limits = *response.mutable_limits();
  limits.set_max_sample_side(options.limits.max_sample_side);
  limits.set_max_output_side(options.limits.max_output_side);
  limits.set_max_maps(options.limits.max_maps);
  limits.set_max_samples(options.limits.max_samples);
  limits.set_max_variants(options.limits.max_variants);
  limits.set_max_image_bytes(options.max_image_bytes);
  limits.set_max_queued_jobs(std::min<int64_t>(tenant.max_queued_jobs, UINT32_MAX));
  TEXSYNTH_ASSIGN_OR_RETURN(const int64_t budget, replica.MemoryBudget());
  limits.set_memory_budget_bytes(budget);
  if (options.max_time_limit.count() > 0) {
    SetTime(options.max_time_limit, limits.mutable_max_time_limit());
  }
  return absl::OkStatus();
}

absl::Status Answer(Replica& replica, const Tenant& tenant, const v1::GetUsageRequest& /*request*/,
                    v1::GetUsageResponse& response) {
  TEXSYNTH_ASSIGN_OR_RETURN(const TenantUsage usage, UsageOf(replica.files().database(), tenant));
  response.set_tenant(Printable(tenant.name));
  response.set_stored_bytes(usage.stored_bytes);
  response.set_max_stored_bytes(tenant.max_stored_bytes);
  response.set_images(usage.images);
  response.set_image_bytes(usage.image_bytes);
  response.set_queued_jobs(usage.queued_jobs);
  response.set_max_queued_jobs(tenant.max_queued_jobs);
  response.set_running_jobs(usage.running_jobs);
  return absl::OkStatus();
}

absl::Status Answer(Replica& replica, const Tenant& tenant, const v1::ListImagesRequest& request,
                    v1::ListImagesResponse& response) {
  const std::string& token = request.page_token();
  if (!token.empty() && !IsSha256Hex(token)) return BadPageTokenError(token);
  const int64_t size = PageSize(request.page_size());
  TEXSYNTH_ASSIGN_OR_RETURN(std::vector<StoredImage> images,
                            ListImages(replica.files().database(), tenant, token, size + 1));
  if (std::ssize(images) > size) {
    images.pop_back();
    response.set_next_page_token(images.back().digest);
  }
  for (const StoredImage& image : images) {
    v1::StoredImage& entry = *response.add_images();
    entry.set_digest(image.digest);
    entry.set_size_bytes(image.size);
    entry.set_in_use(image.in_use);
    SetTime(image.keep_until, entry.mutable_expire_time());
  }
  return absl::OkStatus();
}

absl::Status Answer(Replica& replica, const Tenant& tenant, const v1::DeleteImageRequest& request,
                    v1::DeleteImageResponse& /*response*/) {
  TEXSYNTH_RETURN_IF_ERROR(CheckDigest("digest", request.digest()));
  TEXSYNTH_RETURN_IF_ERROR(DeleteImage(replica.files().database(), tenant, request.digest()));
  Log(Severity::kInfo, "image deleted", {{"tenant", tenant.name}, {"digest", request.digest()}});
  return absl::OkStatus();
}

v1::Job ToMessage(const JobRecord& record) {
  v1::Job job;
  // The rest of a job is still worth showing if a message in its row is damaged.
  std::ignore = job.ParseFromString(record.summary);
  if (record.state == JobState::kSucceeded) {
    job.clear_method();
    std::ignore = job.MergeFromString(record.outcome);
  }
  job.set_id(record.id);
  job.set_state(static_cast<v1::JobState>(record.state));
  job.mutable_progress()->set_stage(record.progress.stage);
  job.mutable_progress()->set_fraction(record.progress.fraction);
  if (!record.error.ok()) {
    job.mutable_error()->set_code(record.error.raw_code());
    job.mutable_error()->set_message(static_cast<std::string>(record.error.message()));
  }
  job.set_wait_reason(record.wait_reason);
  job.set_cached(record.cached);
  job.set_attempts(record.attempts);
  SetTime(record.created, job.mutable_create_time());
  if (record.started.count() != 0) SetTime(record.started, job.mutable_start_time());
  if (record.ended.count() != 0) SetTime(record.ended, job.mutable_end_time());
  return job;
}

}  // namespace texsynth::server
