// Where a bucket is and how to sign for it, from the variables and files that AWS's own tools read.
// No metadata service is ever asked, and no error quotes a credential.
#pragma once

#include <functional>
#include <memory>
#include <string>

#include "absl/status/statusor.h"
#include "server/runtime/mutex.h"

namespace texsynth::server {

struct Environment {
  // Empty if it is not set.
  std::function<std::string(const char* name)> variable;
  std::function<absl::StatusOr<std::string>(const std::string& path)> read_text;
};

struct S3Address {
  // Of the bucket, with no "/" at its end.
  std::string url;
  // Of every key; empty, or ending in "/".
  std::string prefix;
  std::string region;
  // Empty: the system's certificates.
  std::string ca_bundle;
};

// For a location of the form s3://BUCKET/PREFIX.
absl::StatusOr<S3Address> ReadS3Address(absl::string_view location, const Environment& environment);

struct S3Keys {
  std::string access_key;
  std::string secret;
  // Empty unless the keys are temporary.
  std::string session_token;
};

// Thread-safe.
class S3Credentials {
 public:
  // `on_fault` hears once of each change that leaves the file unusable.
  static absl::StatusOr<std::unique_ptr<S3Credentials>> Create(
      const Environment& environment, std::function<void(const absl::Status&)> on_fault);

  // Reads the file again, if the keys are from one. Returns the last keys that were usable.
  S3Keys Current();

 private:
  // Null if the keys never change.
  std::function<absl::StatusOr<S3Keys>()> read_keys_;
  std::function<void(const absl::Status&)> on_fault_;
  Mutex mutex_;
  S3Keys keys_ ABSL_GUARDED_BY(mutex_);
  absl::Status fault_ ABSL_GUARDED_BY(mutex_);
};

}  // namespace texsynth::server
