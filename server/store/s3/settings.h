// Where a bucket is.
#pragma once

#include <string>

#include "absl/status/statusor.h"
#include "server/store/s3/profile.h"

namespace texsynth::server {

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

}  // namespace texsynth::server
