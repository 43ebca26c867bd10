#include "server/jobs/worker.h"

#include <algorithm>
#include <new>

#include "engine/runtime/status.h"
#include "server/runtime/log.h"

namespace texsynth::server {
namespace {

using Interruption = Attempt::Interruption;

// Calls `step` until it gives anything but a failure that `passes`.
template <typename Step>
auto Persist(Attempt& attempt, Step step,
             bool (*passes)(const absl::Status&) = absl::IsUnavailable) {
  for (Duration delay = std::chrono::milliseconds(50);;
       delay = std::min<Duration>(2 * delay, std::chrono::seconds(1))) {
    auto result = step();
    if (!passes(result.status())) return result;
    Log(Severity::kWarning, "waiting for the store",
        {{"job", attempt.claim().id}, {"error", result.status().message()}});
    if (!attempt.Pause(delay)) return result;
  }
}

absl::Status OutOfMemoryError() {
  return absl::ResourceExhaustedError("the worker ran out of memory; ask for a smaller output");
}

std::string Seconds(Duration duration) {
  return absl::StrCat(std::chrono::duration<double>(duration).count());
}

}  // namespace

void Worker::Run(Attempt& attempt) const {
  const Claim& claim = attempt.claim();
  monitor_.OnStarted(claim.method, claim.waited);
  Log(Severity::kInfo, "job started",
      {{"job", claim.id}, {"method", claim.method}, {"attempt", absl::StrCat(claim.attempt)}});

  const absl::StatusOr<Product> product = Produce(attempt);
  absl::StatusOr<bool> held = false;
  if (product.ok()) {
    // With both policies, a process that can start no thread does the work on this one.
    const std::shared_future<Product::Description> description =
        std::async(std::launch::async | std::launch::deferred, product->describe);
    held = Persist(attempt, [&] { return Deliver(attempt, *product, description); });
  }
  const absl::Status error = product.ok() ? held.status() : product.status();

  if (held.value_or(false)) {
    monitor_.OnSucceeded(claim.method, attempt.elapsed());
    Log(Severity::kInfo, "job succeeded",
        {{"job", claim.id}, {"seconds", Seconds(attempt.elapsed())}});
    return;
  }
  if (!error.ok() && attempt.interruption() == Interruption::kNone) {
    // On a full disk even this may have to wait.
    held = Persist(
        attempt, [&] { return queue_.Fail(claim, error); },
        [](const absl::Status& status) {
          return absl::IsUnavailable(status) || absl::IsResourceExhausted(status);
        });
    if (held.value_or(false)) {
      monitor_.OnFailed(error);
      Log(Severity::kWarning, "job failed", {{"job", claim.id}, {"error", error.message()}});
      return;
    }
  }
  // If handing back fails, the lease runs out instead.
  const bool handed_back =
      attempt.interruption() == Interruption::kDraining && queue_.HandBack(claim).value_or(false);
  Log(Severity::kInfo, handed_back ? "job handed back" : "job stopped", {{"job", claim.id}});
}

absl::StatusOr<SharedBytes> Worker::ReadInput(const Tenant& tenant, const StoredFile& file) const {
  absl::StatusOr<SharedBytes> bytes = files_.Read(file);
  if (!IsLoss(bytes.status())) return bytes;
  // The image may have been uploaded again since the claim.
  TEXSYNTH_ASSIGN_OR_RETURN(const auto held, files_.Hold(tenant, {file.digest}));
  return held.empty() ? bytes : files_.Read(held.begin()->second);
}

absl::StatusOr<std::vector<SharedBytes>> Worker::ReadInputs(Attempt& attempt) const {
  const Claim& claim = attempt.claim();
  std::vector<SharedBytes> inputs;
  absl::Status lost;
  for (const StoredFile& file : claim.inputs) {
    absl::StatusOr<SharedBytes> bytes =
        Persist(attempt, [&] { return ReadInput(claim.tenant, file); });
    // Goes on, so that the client can send all damaged images in one round.
    if (IsLoss(bytes.status())) {
      lost.Update(
          absl::DataLossError(absl::StrCat("image ", file.digest, ": ", bytes.status().message(),
                                           "; upload it, and submit the job again")));
      continue;
    }
    TEXSYNTH_ASSIGN_OR_RETURN(inputs.emplace_back(), std::move(bytes));
  }
  TEXSYNTH_RETURN_IF_ERROR(lost);
  return inputs;
}

absl::StatusOr<Product> Worker::Produce(Attempt& attempt) const try {
  const Claim& claim = attempt.claim();
  TEXSYNTH_ASSIGN_OR_RETURN(const std::vector<SharedBytes> inputs, ReadInputs(attempt));
  absl::StatusOr<Product> product = compute_(claim, inputs, attempt);
  if (absl::IsCancelled(product.status()) && attempt.out_of_time()) {
    return absl::DeadlineExceededError(
        absl::StrCat("the job ran past its time limit of ", Seconds(claim.time_limit),
                     " s; ask for a smaller output or cheaper options, or raise the limit"));
  }
  return product;
} catch (const std::bad_alloc&) {
  return OutOfMemoryError();
}

absl::StatusOr<bool> Worker::Deliver(
    Attempt& attempt, const Product& product,
    const std::shared_future<Product::Description>& description) const {
  const Claim& claim = attempt.claim();
  Success success = {.cache_key = product.cache_key};
  const auto store = [&]() -> absl::StatusOr<bool> {
    for (const SharedBytes& bytes : product.files) {
      if (attempt.interruption() == Interruption::kRevoked) return false;
      TEXSYNTH_ASSIGN_OR_RETURN(StoredFile file, files_.WriteOutput(claim.id, bytes));
      success.outputs.push_back(std::move(file));
    }
    try {
      success.outcome = description.get().outcome;
    } catch (const std::bad_alloc&) {
      return OutOfMemoryError();
    }
    for (size_t i = 0; i < success.outputs.size(); ++i) {
      success.outputs[i].digest = description.get().digests[i];
    }
    // The files wait out an outage of the database, in which they could not be discarded.
    return Persist(
        attempt, [&] { return queue_.Succeed(claim, success); },
        [](const absl::Status& status) {
          return absl::IsUnavailable(status) && status != FileLostError();
        });
  };
  absl::StatusOr<bool> held = store();
  if (!held.value_or(false)) files_.DiscardOutputs(claim.id, success.outputs);
  return held;
}

}  // namespace texsynth::server
