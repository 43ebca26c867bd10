// Signed requests to one bucket, repeated while they fail in ways that may pass.
#pragma once

#include <map>
#include <memory>
#include <stop_token>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "server/store/s3/credentials.h"
#include "server/store/s3/http.h"
#include "server/store/s3/settings.h"

namespace texsynth::server {

struct S3Request {
  const char* method = "GET";
  // Without the address's prefix. Empty for the bucket itself.
  std::string name;
  // Sorted, as the signature wants it.
  std::map<std::string, std::string> query;
  absl::string_view body;
  // Of a GET, if `length` is not 0.
  int64_t offset = 0;
  int64_t length = 0;
};

// Thread-safe. It keeps its connections open.
class S3Client {
 public:
  // Once `stop` is requested, a request gets one short try, so that an outage delays no exit.
  S3Client(S3Address address, std::shared_ptr<S3Credentials> credentials, std::stop_token stop);
  ~S3Client();

  // Fails as a Storage does. Only a missing key or upload is NOT_FOUND.
  absl::StatusOr<CurlReply> Send(const S3Request& request);

  const std::string& prefix() const { return address_.prefix; }

 private:
  struct Outcome;

  Outcome Try(const S3Request& request, const std::string& body_digest);
  CurlHandle TakeHandle();

  const S3Address address_;
  const std::shared_ptr<S3Credentials> credentials_;
  const std::stop_token stop_;
  Mutex mutex_;
  Condition never_;
  std::vector<CurlHandle> idle_ ABSL_GUARDED_BY(mutex_);
};

}  // namespace texsynth::server
