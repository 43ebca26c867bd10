#include "server/service/submission.h"

#include <utility>

#include "engine/runtime/status.h"
#include "proto/digest/sha256.h"
#include "server/runtime/log.h"
#include "server/runtime/text.h"
#include "server/service/recipe.h"
#include "server/service/upload.h"
#include "texsynth/v1/job.pb.h"

namespace texsynth::server {
namespace {

constexpr int kMaxPriority = 100;
constexpr size_t kMaxNameBytes = 255;
// How long an answer from the cache may spend on checking its files. Downloads check the rest.
constexpr Duration kProbeTime = std::chrono::seconds(2);
// What a job's list of outputs may take of a message of 1 MiB, and each entry beside its name.
constexpr int64_t kMaxOutputListBytes = 800'000;
constexpr int64_t kOutputEntryBytes = 128;

absl::Status CheckText(absl::string_view field, absl::string_view text, size_t max_bytes) {
  if (text.size() > max_bytes) {
    return Invalid(field, " has ", text.size(), " bytes; use at most ", max_bytes);
  }
  if (Printable(text) == text) return absl::OkStatus();
  return Invalid(field, " \"", Printable(text), "\" has a control character; leave it out");
}

// A job with what the settings decide.
absl::StatusOr<NewJob> ReadSettings(const v1::JobSettings& settings, Duration max_time_limit) {
  TEXSYNTH_RETURN_IF_ERROR(CheckKnownFields(settings, "settings"));
  TEXSYNTH_RETURN_IF_ERROR(CheckText("settings.request_id", settings.request_id(), 128));
  if (settings.priority() < -kMaxPriority || settings.priority() > kMaxPriority) {
    return Invalid("settings.priority is ", settings.priority(), "; use one from ", -kMaxPriority,
                   " to ", kMaxPriority);
  }
  if (settings.labels_size() > kMaxLabels) {
    return Invalid("settings.labels has ", settings.labels_size(), " entries; use at most ",
                   kMaxLabels);
  }
  NewJob job = {.request_id = settings.request_id(),
                .priority = settings.priority(),
                .time_limit = max_time_limit};
  for (const auto& label : settings.labels()) {
    TEXSYNTH_RETURN_IF_ERROR(CheckLabel(label.first, label.second));
    job.labels[label.first] = label.second;
  }
  if (!settings.has_time_limit()) return job;

  using Seconds = std::chrono::duration<double>;
  const Seconds limit(static_cast<double>(settings.time_limit().seconds()) +
                      settings.time_limit().nanos() / 1e9);
  const Seconds most = max_time_limit.count() > 0 ? max_time_limit : std::chrono::hours(24 * 365);
  if (limit.count() <= 0 || limit > most) {
    return Invalid("settings.time_limit is ", limit.count(), " s; use more than 0 and at most ",
                   most.count(), " s");
  }
  job.time_limit = std::chrono::ceil<Duration>(limit);
  return job;
}

// Leaves every image of the recipe as a digest, and returns the bytes of those that were inline.
absl::StatusOr<std::map<std::string, std::string>> DetachImages(
    const std::vector<ImageField>& fields, int64_t max_image_bytes) {
  std::map<std::string, std::string> detached;
  for (const auto& [path, image] : fields) {
    TEXSYNTH_RETURN_IF_ERROR(CheckText(path + ".name", image->name(), kMaxNameBytes));
    if (image->has_data()) {
      TEXSYNTH_RETURN_IF_ERROR(About(image->name().empty() ? path : image->name(),
                                     CheckImageSize(std::ssize(image->data()), max_image_bytes)));
      const std::string digest = Sha256Hex(image->data());
      detached[digest] = std::move(*image->mutable_data());
      image->set_digest(digest);
    } else if (!image->has_digest()) {
      return Invalid(path, " has no content; set its data or its digest");
    }
    TEXSYNTH_RETURN_IF_ERROR(CheckDigest(path + ".digest", image->digest()));
  }
  return detached;
}

absl::Status CheckMemory(Replica& replica, int64_t bytes) {
  TEXSYNTH_ASSIGN_OR_RETURN(const int64_t budget, replica.MemoryBudget());
  if (budget == 0 || bytes <= budget) return absl::OkStatus();
  return Invalid("the job needs about ", ByteCount(bytes),
                 " of memory, more than the memory budget of ", ByteCount(budget),
                 "; ask for a smaller output, or use smaller samples or fewer maps or variants");
}

// Spares most submissions a read of the store. Enqueue notices if the budget has since fallen.
absl::Status CheckMemoryIfInDoubt(Replica& replica, int64_t bytes) {
  return bytes <= replica.LastMemoryBudget() ? absl::OkStatus() : CheckMemory(replica, bytes);
}

absl::Status CheckOutputList(const Request& request) {
  int64_t bytes = 0;
  for (const MapFile& map : request.samples.front().maps) {
    bytes += request.variants * (std::ssize(map.file.name) + kOutputEntryBytes);
  }
  if (request.save_mapping) bytes += request.variants * (kMaxNameBytes + kOutputEntryBytes);
  if (bytes <= kMaxOutputListBytes) return absl::OkStatus();
  return Invalid(request.variants, " variants of ", request.samples.front().maps.size(),
                 " maps are too many outputs for one job to list; ask for fewer variants");
}

// A recipe whose images are all digests, and where to find them.
struct Inputs {
  v1::Recipe recipe;
  std::map<std::string, std::string> detached;
  std::map<std::string, StoredFile> stored;
};

absl::Status FindImages(Replica& replica, const Tenant& tenant,
                        const std::vector<ImageField>& fields,
                        const std::vector<std::string>& digests, Inputs& inputs) {
  TEXSYNTH_ASSIGN_OR_RETURN(inputs.stored, replica.files().Hold(tenant, digests));
  for (const auto& [path, image] : fields) {
    if (!inputs.stored.contains(image->digest()) && !inputs.detached.contains(image->digest())) {
      return absl::FailedPreconditionError(absl::StrCat(
          path, ": the server holds no image ", image->digest(), "; send it with UploadImage"));
    }
  }
  return absl::OkStatus();
}

// The estimate's bytes include the images'.
absl::StatusOr<Estimate> Assess(Replica& replica, const Inputs& inputs, std::string& method) {
  ImageBytes images(inputs.detached.begin(), inputs.detached.end());
  int64_t inline_bytes = 0;
  int64_t bytes_to_read = 0;
  for (const auto& entry : images) inline_bytes += std::ssize(entry.second);
  for (const auto& [digest, file] : inputs.stored) {
    if (!images.contains(digest)) bytes_to_read += file.size;
  }
  TEXSYNTH_RETURN_IF_ERROR(CheckMemoryIfInDoubt(replica, bytes_to_read));

  // Whole files, because some formats keep their header at the end.
  const Gate::Pass pass(replica.validation_gate(), bytes_to_read);
  std::vector<SharedBytes> read;
  absl::Status lost;
  for (const auto& [digest, file] : inputs.stored) {
    if (images.contains(digest)) continue;
    absl::StatusOr<SharedBytes> bytes = replica.files().Read(file);
    // Goes on, so that the client can send all damaged images in one round.
    if (IsLoss(bytes.status())) {
      lost.Update(absl::FailedPreconditionError(absl::StrCat(
          "image ", digest, ": ", bytes.status().message(), "; send it with UploadImage")));
      continue;
    }
    TEXSYNTH_ASSIGN_OR_RETURN(read.emplace_back(), std::move(bytes));
    images[digest] = *read.back();
  }
  TEXSYNTH_RETURN_IF_ERROR(lost);
  TEXSYNTH_ASSIGN_OR_RETURN(const Request request, ToRequest(inputs.recipe, images));
  TEXSYNTH_ASSIGN_OR_RETURN(Estimate estimate, Validate(request, replica.options().limits));
  estimate.bytes += inline_bytes + bytes_to_read;
  TEXSYNTH_RETURN_IF_ERROR(CheckMemoryIfInDoubt(replica, estimate.bytes));
  TEXSYNTH_RETURN_IF_ERROR(CheckOutputList(request));
  method = request.method;
  return estimate;
}

// Stores those that the tenant lacks or has damaged, which then leave `detached`.
absl::Status StoreInlineImages(Replica& replica, const Tenant& tenant, Inputs& inputs) {
  FileStore& files = replica.files();
  for (auto next = inputs.detached.begin(); next != inputs.detached.end();) {
    const auto image = next++;
    const auto held = inputs.stored.find(image->first);
    if (held != inputs.stored.end()) {
      const StoredFile& file = held->second;
      if (!IsLoss(file.size > kProbedWholeBytes ? files.Verify(file) : files.Probe(file))) continue;
    }
    TEXSYNTH_ASSIGN_OR_RETURN(inputs.stored[image->first],
                              files.Put(tenant, image->first, std::move(image->second)));
    inputs.detached.erase(image);
  }
  return absl::OkStatus();
}

// False if an output proves damaged. A storage that is away is the download's concern.
bool HasSoundOutputs(Replica& replica, const Tenant& tenant, const std::string& id) {
  const absl::StatusOr<JobRecord> job = replica.jobs().GetWithOutputs(tenant, id);
  if (!job.ok()) return true;
  const Clock::time_point give_up = Clock::now() + kProbeTime;
  bool sound = true;
  for (const StoredFile& file : job->outputs) {
    const absl::Status status = replica.files().Probe(file);
    if (IsLoss(status)) sound = false;
    if (absl::IsUnavailable(status) || Clock::now() > give_up) break;
  }
  return sound;
}

// Queues the job after all if the cache answers it with a damaged file.
absl::StatusOr<Admission> SubmitChecked(Replica& replica, const Tenant& tenant, NewJob& job) {
  TEXSYNTH_ASSIGN_OR_RETURN(Admission admission, replica.jobs().Submit(tenant, job));
  if (admission.repeated || !admission.job.cached ||
      HasSoundOutputs(replica, tenant, admission.job.id)) {
    return admission;
  }
  TEXSYNTH_RETURN_IF_ERROR(replica.jobs().Delete(tenant, admission.job.id));
  job.cache_key.clear();
  return replica.jobs().Submit(tenant, job);
}

// Completes `job` from the inputs, and submits it.
absl::StatusOr<JobRecord> Enqueue(Replica& replica, const Tenant& tenant, Inputs& inputs,
                                  NewJob job, const v1::JobSettings& settings) {
  TEXSYNTH_ASSIGN_OR_RETURN(const Estimate estimate, Assess(replica, inputs, job.method));
  TEXSYNTH_RETURN_IF_ERROR(StoreInlineImages(replica, tenant, inputs));
  for (const auto& entry : inputs.stored) job.inputs.push_back(entry.second);

  // No method and `auto` without options are one recipe.
  if (inputs.recipe.method().options_case() == v1::Method::OPTIONS_NOT_SET) {
    inputs.recipe.mutable_method()->mutable_auto_();
  }
  job.recipe = inputs.recipe.SerializeAsString();  // Canonical: a recipe has no map fields.
  job.recipe_digest = Sha256Hex(job.recipe);
  if (!settings.bypass_cache()) job.cache_key = CacheKey(job.recipe, estimate.revision);
  job.memory = estimate.bytes;
  v1::Job summary;
  *summary.mutable_settings() = settings;
  *summary.mutable_method() = inputs.recipe.method();
  for (const std::string& name : SampleNames(inputs.recipe)) summary.add_sample_names(name);
  summary.mutable_size()->set_width(estimate.width);
  summary.mutable_size()->set_height(estimate.height);
  job.summary = summary.SerializeAsString();

  TEXSYNTH_ASSIGN_OR_RETURN(Admission admission, SubmitChecked(replica, tenant, job));
  if (!admission.repeated && !admission.job.wait_reason.empty()) {
    const absl::Status fits = CheckMemory(replica, job.memory);
    if (absl::IsInvalidArgument(fits) && replica.jobs().Delete(tenant, admission.job.id).ok()) {
      return fits;
    }
  }
  if (!admission.repeated) {
    replica.monitor().OnSubmitted(job.method, admission.job.cached);
    Log(Severity::kInfo, admission.job.cached ? "job answered from the cache" : "job queued",
        {{"job", admission.job.id}, {"tenant", tenant.name}, {"method", job.method}});
  }
  return std::move(admission.job);
}

absl::StatusOr<JobRecord> Admit(Replica& replica, const Tenant& tenant, v1::Recipe recipe,
                                const v1::JobSettings& settings) {
  TEXSYNTH_ASSIGN_OR_RETURN(NewJob job, ReadSettings(settings, replica.options().max_time_limit));
  TEXSYNTH_RETURN_IF_ERROR(CheckKnownFields(recipe, "recipe"));
  Inputs inputs = {std::move(recipe)};
  const std::vector<ImageField> fields = ImagesOf(inputs.recipe);
  TEXSYNTH_ASSIGN_OR_RETURN(inputs.detached,
                            DetachImages(fields, replica.options().max_image_bytes));
  std::vector<std::string> digests;
  digests.reserve(fields.size());
  for (const ImageField& field : fields) digests.push_back(field.image->digest());

  // Most jobs name images that were just asked for. If one has been deleted since, that shows.
  if (auto recalled = replica.files().Recall(tenant, digests)) {
    inputs.stored = *std::move(recalled);
    absl::StatusOr<JobRecord> record = Enqueue(replica, tenant, inputs, job, settings);
    if (!absl::IsFailedPrecondition(record.status())) return record;
  }
  TEXSYNTH_RETURN_IF_ERROR(FindImages(replica, tenant, fields, digests, inputs));
  return Enqueue(replica, tenant, inputs, std::move(job), settings);
}

}  // namespace

absl::StatusOr<JobRecord> Submit(Replica& replica, const Tenant& tenant, v1::Recipe recipe,
                                 const v1::JobSettings& settings) {
  absl::StatusOr<JobRecord> job = Admit(replica, tenant, std::move(recipe), settings);
  if (!job.ok()) {
    replica.monitor().OnRefused(job.status());
    Log(Severity::kDebug, "job refused",
        {{"tenant", tenant.name}, {"error", job.status().message()}});
  }
  return job;
}

absl::Status CheckLabel(absl::string_view name, absl::string_view value) {
  if (name.empty()) return Invalid("a label has no name; give it one");
  TEXSYNTH_RETURN_IF_ERROR(CheckText("a label's name", name, 64));
  return CheckText(absl::StrCat("label ", name), value, 256);
}

}  // namespace texsynth::server
