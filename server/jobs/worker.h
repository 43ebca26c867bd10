// Takes one claimed job to its end: reads its inputs, computes, and stores what came of it.
#pragma once

#include <functional>
#include <future>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "server/jobs/attempt.h"
#include "server/jobs/monitor.h"
#include "server/store/file_store.h"
#include "server/store/job_queue.h"

namespace texsynth::server {

struct Product {
  struct Description {
    std::string outcome;
    // One for each file.
    std::vector<std::string> digests;
  };
  std::string cache_key;
  std::vector<SharedBytes> files;
  // Called once, on any thread, while the files are being stored: hashing takes about as long.
  std::function<Description()> describe;
};

// `inputs` holds the bytes of Claim::inputs. Must be thread-safe, and must return soon after the
// observer asks it to stop.
using Compute = std::function<absl::StatusOr<Product>(
    const Claim& claim, const std::vector<SharedBytes>& inputs, Observer& observer)>;

// Thread-safe. What it is given must outlive it.
class Worker {
 public:
  Worker(JobQueue& queue, FileStore& files, Monitor& monitor, Compute compute)
      : queue_(queue), files_(files), monitor_(monitor), compute_(std::move(compute)) {}

  // While the store is unavailable, keeps trying until the attempt is interrupted.
  void Run(Attempt& attempt) const;

 private:
  absl::StatusOr<SharedBytes> ReadInput(const Tenant& tenant, const StoredFile& file) const;
  absl::StatusOr<std::vector<SharedBytes>> ReadInputs(Attempt& attempt) const;
  absl::StatusOr<Product> Produce(Attempt& attempt) const;
  absl::StatusOr<bool> Deliver(Attempt& attempt, const Product& product,
                               const std::shared_future<Product::Description>& description) const;

  JobQueue& queue_;
  FileStore& files_;
  Monitor& monitor_;
  const Compute compute_;
};

}  // namespace texsynth::server
