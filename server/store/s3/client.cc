#include "server/store/s3/client.h"

#include <algorithm>
#include <random>

#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "proto/digest/sha256.h"
#include "server/store/storage.h"

namespace texsynth::server {
namespace {

using std::chrono::milliseconds;
using std::chrono::seconds;

// Exponential backoff with full jitter, as AWS's guide to retries has it. Jobs and clients repeat
// what fails even so, which is why the tries here end soon.
constexpr int kTries = 5;
constexpr Duration kFirstBackoff = milliseconds(50);
constexpr Duration kFirstThrottledBackoff = milliseconds(250);
// No try starts later than this after the first.
constexpr Duration kPatience = seconds(15);

// A try ends once it has moved nothing for this long.
constexpr long kStallSeconds = 10;

// libcurl 7.88 signs the path and the query as they are given, so they must be in canonical form.
std::string UrlOf(const S3Address& address, const S3Request& request) {
  std::string url =
      absl::StrCat(address.url, "/",
                   request.name.empty() ? "" : PercentEncode(address.prefix + request.name, "/"));
  const char* separator = "?";
  for (const auto& [name, value] : request.query) {
    absl::StrAppend(&url, std::exchange(separator, "&"), name, "=", PercentEncode(value));
  }
  return url;
}

bool BlamesKeys(long status, absl::string_view code) {
  return status == 401 || status == 403 || absl::StrContains(code, "Token");
}

const char* Advice(long status, absl::string_view code) {
  if (code == "NoSuchBucket") return "; the operator must create the bucket";
  if (code == "RequestTimeTooSkewed") return "; the server's clock is wrong";
  if (status / 100 == 3 || code == "AuthorizationHeaderMalformed") {
    return "; the server's AWS_REGION may not be the bucket's";
  }
  if (BlamesKeys(status, code)) {
    return "; the server's credentials are wrong, have expired or lack a permission";
  }
  return "";
}

}  // namespace

struct S3Client::Outcome {
  static Outcome OfError(const S3Request& request, long status, absl::string_view code) {
    if (code == "NoSuchKey" || code == "NoSuchUpload") return {FileNotFoundError()};
    if (code == "InvalidRange") return {FileTooShortError()};
    if (status == 507 || absl::StrContains(code, "Quota")) {
      return {absl::ResourceExhaustedError(
          "the bucket of the server's files is full; free some space there and try again")};
    }
    Outcome outcome = {
        absl::UnavailableError(absl::StrCat("S3 answered a ", request.method, " with ", status,
                                            code.empty() ? "" : " ", code, Advice(status, code)))};
    if (status == 429 || status == 503 || code == "SlowDown") {
      outcome.backoff = kFirstThrottledBackoff;
    } else if (status == 200 || status == 408 || status == 500 || status == 502 || status == 504 ||
               code == "RequestTimeout" || code == "OperationAborted") {
      outcome.backoff = kFirstBackoff;
    }
    return outcome;
  }

  absl::StatusOr<CurlReply> reply;
  // The longest wait before a second try; 0 if there is to be none.
  Duration backoff{};
};

S3Client::S3Client(S3Address address, std::shared_ptr<S3Credentials> credentials,
                   std::stop_token stop)
    : address_(std::move(address)), credentials_(std::move(credentials)), stop_(std::move(stop)) {}

S3Client::~S3Client() = default;

absl::StatusOr<CurlReply> S3Client::Send(const S3Request& request) {
  // The signature covers it, so the server refuses a body that was damaged on the way.
  const std::string body_digest = Sha256Hex(request.body);
  const Clock::time_point give_up = Clock::now() + kPatience;
  for (int tries = 1;; ++tries) {
    Outcome outcome = Try(request, body_digest);
    if (outcome.backoff.count() > 0 && tries < kTries && Clock::now() < give_up) {
      std::random_device random;
      const Duration wait(random() % (outcome.backoff.count() << (tries - 1)));
      const MutexLock lock(mutex_);
      never_.wait_for(mutex_, stop_, wait, [] { return false; });
      if (!stop_.stop_requested()) continue;
    }
    return std::move(outcome.reply);
  }
}

CurlHandle S3Client::TakeHandle() {
  const MutexLock lock(mutex_);
  if (idle_.empty()) return NewCurlHandle();
  CurlHandle handle = std::move(idle_.back());
  idle_.pop_back();
  return handle;
}

S3Client::Outcome S3Client::Try(const S3Request& request, const std::string& body_digest) {
  const absl::StatusOr<S3Keys> keys = credentials_->Current(stop_);
  if (!keys.ok()) return {keys.status(), kFirstThrottledBackoff};
  CurlHandle handle = TakeHandle();
  CURL* const curl = handle.get();
  const absl::string_view method = request.method;

  CurlRequest http = {.url = UrlOf(address_, request),
                      .headers = {"x-amz-content-sha256: " + body_digest},
                      .ca_bundle = address_.ca_bundle};
  if (!keys->session_token.empty()) {
    http.headers.push_back("x-amz-security-token: " + keys->session_token);
  }
  if (request.length > 0) {
    http.headers.push_back(
        absl::StrCat("Range: bytes=", request.offset, "-", request.offset + request.length - 1));
    http.max_bytes = std::max<size_t>(request.length, http.max_bytes);
  }
  if (method == "PUT" || method == "POST") {
    http.headers.emplace_back("Content-Type: application/octet-stream");
    curl_easy_setopt(curl, CURLOPT_POSTFIELDSIZE_LARGE, curl_off_t{std::ssize(request.body)});
    curl_easy_setopt(curl, CURLOPT_POSTFIELDS, request.body.empty() ? "" : request.body.data());
  }
  curl_easy_setopt(curl, CURLOPT_CUSTOMREQUEST, request.method);
  curl_easy_setopt(curl, CURLOPT_AWS_SIGV4, ("aws:amz:" + address_.region + ":s3").c_str());
  curl_easy_setopt(curl, CURLOPT_USERNAME, keys->access_key.c_str());
  curl_easy_setopt(curl, CURLOPT_PASSWORD, keys->secret.c_str());
  curl_easy_setopt(curl, CURLOPT_LOW_SPEED_LIMIT, 1L);
  // S3 may take minutes to join the parts of an upload, and sends only a space now and then.
  curl_easy_setopt(curl, CURLOPT_LOW_SPEED_TIME, kStallSeconds * (method == "POST" ? 12 : 1));

  absl::StatusOr<CurlReply> reply = Perform(curl, http, stop_);
  {
    const MutexLock lock(mutex_);
    idle_.push_back(std::move(handle));
  }
  if (!reply.ok()) {
    return {absl::UnavailableError(absl::StrCat("S3 does not answer: ", reply.status().message())),
            kFirstBackoff};
  }
  const long status = reply->status;
  // The end of an upload in parts can fail after its status of 200 has been sent.
  const std::string code = status / 100 != 2 || method == "POST" ? ErrorCode(reply->body) : "";
  if (status / 100 == 2 && code.empty()) return {std::move(reply)};
  Outcome outcome = Outcome::OfError(request, status, code);
  // Temporary keys may be revoked before their time.
  if (BlamesKeys(status, code) && credentials_->Refused(*keys)) outcome.backoff = kFirstBackoff;
  return outcome;
}

}  // namespace texsynth::server
