// What requests to S3 and to the services that issue its keys have in common.
#pragma once

#include <curl/curl.h>

#include <memory>
#include <stop_token>
#include <string>
#include <vector>

#include "absl/status/statusor.h"

namespace texsynth::server {

using CurlHandle = std::unique_ptr<CURL, void (*)(CURL*)>;

CurlHandle NewCurlHandle();

struct CurlRequest {
  std::string url;
  std::vector<std::string> headers;
  // Empty: the system's certificates.
  std::string ca_bundle;
  // A longer answer is an error.
  size_t max_bytes = 4 << 20;
};

struct CurlReply {
  long status = 0;
  std::string body;
  std::string etag;
};

// Sends the request, with whatever else the caller has set on `curl`, and then resets `curl`. It
// follows no redirect. Once `stop` is requested, it gives up within about a second. With no answer
// it is UNAVAILABLE, in libcurl's words.
absl::StatusOr<CurlReply> Perform(CURL* curl, const CurlRequest& request,
                                  const std::stop_token& stop);

// Leaves the characters of `spared` as they are.
std::string PercentEncode(absl::string_view text, absl::string_view spared = "");

// The code in one of AWS's errors in XML, since the rest may quote a key. Empty if it is no error.
std::string ErrorCode(const std::string& body);

}  // namespace texsynth::server
