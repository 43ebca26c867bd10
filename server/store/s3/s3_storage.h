// Files as the objects of an S3-compatible bucket.
#pragma once

#include <functional>
#include <memory>
#include <stop_token>

#include "server/store/s3/credentials.h"
#include "server/store/s3/settings.h"
#include "server/store/storage.h"

namespace texsynth::server {

// A larger file is uploaded in parts of this size, and a writer holds at most one in memory.
inline constexpr size_t kS3PartBytes = 8 << 20;

struct S3Options {
  struct LazyCredentials {
    Mutex mutex;
    std::shared_ptr<S3Credentials> value ABSL_GUARDED_BY(mutex);
  };

  Environment environment;
  // See S3Credentials and S3Client.
  std::function<void(const absl::Status&)> on_faulty_credentials = [](const absl::Status&) {};
  std::stop_token stop;
  // Copies share this, so that all their storages get their keys with one request, or from one
  // pipe.
  std::shared_ptr<LazyCredentials> credentials = std::make_shared<LazyCredentials>();
};

// For a location of the form s3://BUCKET/PREFIX. Sends nothing yet. A fault in the location or the
// settings is INVALID_ARGUMENT.
absl::StatusOr<std::unique_ptr<Storage>> OpenS3Storage(absl::string_view location,
                                                       const S3Options& options);

}  // namespace texsynth::server
