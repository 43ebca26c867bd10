// What the store holds. It knows nothing of the API's messages, which it keeps as opaque bytes.
#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "absl/status/status.h"
#include "server/runtime/mutex.h"

namespace texsynth::server {

// Whose jobs and files these are. No call shows one tenant anything of another's.
struct Tenant {
  std::string name = "default";
  int64_t max_queued_jobs = 10'000;
  // Of images and outputs together. 0: no limit.
  int64_t max_stored_bytes = 0;
};

// An uploaded image or an output.
struct StoredFile {
  std::string id;
  std::string digest;
  int64_t size = 0;
  // Of its bytes; see Locations.
  std::string location;
};

// The numbers are in the schema and match the API's.
enum class JobState { kQueued = 1, kRunning = 2, kSucceeded = 3, kFailed = 4, kCancelled = 5 };

struct Progress {
  std::string stage;
  double fraction = 0;
};

// A job at one moment.
struct JobRecord {
  bool has_ended() const { return state != JobState::kQueued && state != JobState::kRunning; }

  // The order of submission.
  int64_t seq = 0;
  std::string id;
  std::string tenant;
  JobState state = JobState::kQueued;
  // Differs after every change that a watcher would see.
  int64_t version = 0;
  // The version that brought the latest preview; 0 if there is none.
  int64_t preview_version = 0;
  int64_t attempts = 0;
  Progress progress;
  bool cached = false;
  // Why the job failed.
  absl::Status error;
  // Since 1970, on the database's clock; 0 for not yet.
  Duration created{};
  Duration started{};
  Duration ended{};
  // As given at submission and at success.
  std::string summary;
  std::string outcome;
  // Empty unless it is queued and no live worker fits it.
  std::string wait_reason;
  // In the order that the worker gave them. Only GetWithOutputs and Event::success fill these in.
  std::vector<StoredFile> outputs;
};

}  // namespace texsynth::server
