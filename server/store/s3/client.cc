#include "server/store/s3/client.h"

#include <curl/curl.h>

#include <algorithm>
#include <pugixml.hpp>
#include <random>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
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

constexpr long kConnectSeconds = 5;
// A try ends once it has moved nothing for this long.
constexpr long kStallSeconds = 10;
constexpr Duration kTimeWhenStopping = seconds(1);
// Of a listing or an error.
constexpr size_t kMaxDocumentBytes = 4 << 20;

// libcurl 7.88 signs the path and the query as they are given, so they must be in canonical form.
std::string PercentEncode(absl::string_view text, absl::string_view spared = "") {
  std::string encoded;
  for (const char c : text) {
    if (absl::ascii_isalnum(c) || absl::StrContains("-._~", c) || absl::StrContains(spared, c)) {
      encoded += c;
    } else {
      absl::StrAppendFormat(&encoded, "%%%02X", static_cast<unsigned char>(c));
    }
  }
  return encoded;
}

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

std::string Header(CURL* curl, const char* name) {
  curl_header* header = nullptr;
  const bool found = curl_easy_header(curl, name, 0, CURLH_HEADER, -1, &header) == CURLHE_OK;
  return found ? header->value : "";
}

// The code alone, since the rest of an error may quote the access key. Empty if it is no error.
std::string ErrorCode(const std::string& body) {
  pugi::xml_document document;
  document.load_buffer(body.data(), body.size());
  const pugi::xml_node error = document.child("Error");
  if (!error) return "";
  const absl::string_view code = error.child_value("Code");
  const bool sound =
      !code.empty() && code.size() <= 64 && std::ranges::all_of(code, absl::ascii_isalnum);
  return sound ? static_cast<std::string>(code) : "Error";
}

const char* Advice(long status, absl::string_view code) {
  if (code == "NoSuchBucket") return "; the operator must create the bucket";
  if (code == "RequestTimeTooSkewed") return "; the server's clock is wrong";
  if (status / 100 == 3 || code == "AuthorizationHeaderMalformed") {
    return "; the server's AWS_REGION may not be the bucket's";
  }
  if (status == 401 || status == 403 || absl::StrContains(code, "Token")) {
    return "; the server's credentials are wrong, have expired or lack a permission";
  }
  return "";
}

// What libcurl's callbacks work on.
struct Transfer {
  static size_t Receive(char* data, size_t, size_t size, void* self) {
    auto& transfer = *static_cast<Transfer*>(self);
    if (transfer.body.size() + size > transfer.max_bytes) return 0;
    transfer.body.append(data, size);
    return size;
  }

  static int ShouldAbort(void* self, curl_off_t, curl_off_t, curl_off_t, curl_off_t) {
    const auto& transfer = *static_cast<const Transfer*>(self);
    return transfer.stop.stop_requested() && Clock::now() > transfer.start + kTimeWhenStopping;
  }

  const std::stop_token& stop;
  const size_t max_bytes;
  const Clock::time_point start = Clock::now();
  std::string body;
};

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

  absl::StatusOr<S3Reply> reply;
  // The longest wait before a second try; 0 if there is to be none.
  Duration backoff{};
};

S3Client::S3Client(S3Address address, std::unique_ptr<S3Credentials> credentials,
                   std::stop_token stop)
    : address_(std::move(address)), credentials_(std::move(credentials)), stop_(std::move(stop)) {
  [[maybe_unused]] static const CURLcode once = curl_global_init(CURL_GLOBAL_DEFAULT);
}

S3Client::~S3Client() = default;

absl::StatusOr<S3Reply> S3Client::Send(const S3Request& request) {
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

S3Client::Handle S3Client::TakeHandle() {
  const MutexLock lock(mutex_);
  if (idle_.empty()) return {curl_easy_init(), curl_easy_cleanup};
  Handle handle = std::move(idle_.back());
  idle_.pop_back();
  return handle;
}

S3Client::Outcome S3Client::Try(const S3Request& request, const std::string& body_digest) {
  Handle handle = TakeHandle();
  CURL* const curl = handle.get();
  const S3Keys keys = credentials_->Current();
  const absl::string_view method = request.method;

  std::unique_ptr<curl_slist, void (*)(curl_slist*)> headers(nullptr, curl_slist_free_all);
  const auto add_header = [&](const std::string& line) {
    headers.reset(curl_slist_append(headers.release(), line.c_str()));
  };
  add_header("x-amz-content-sha256: " + body_digest);
  if (!keys.session_token.empty()) add_header("x-amz-security-token: " + keys.session_token);
  if (request.length > 0) {
    add_header(
        absl::StrCat("Range: bytes=", request.offset, "-", request.offset + request.length - 1));
  }
  if (method == "PUT" || method == "POST") {
    add_header("Content-Type: application/octet-stream");
    curl_easy_setopt(curl, CURLOPT_POSTFIELDSIZE_LARGE, curl_off_t{std::ssize(request.body)});
    curl_easy_setopt(curl, CURLOPT_POSTFIELDS, request.body.empty() ? "" : request.body.data());
  }
  curl_easy_setopt(curl, CURLOPT_HTTPHEADER, headers.get());
  curl_easy_setopt(curl, CURLOPT_CUSTOMREQUEST, request.method);
  curl_easy_setopt(curl, CURLOPT_URL, UrlOf(address_, request).c_str());
  curl_easy_setopt(curl, CURLOPT_AWS_SIGV4, ("aws:amz:" + address_.region + ":s3").c_str());
  curl_easy_setopt(curl, CURLOPT_USERNAME, keys.access_key.c_str());
  curl_easy_setopt(curl, CURLOPT_PASSWORD, keys.secret.c_str());
  if (!address_.ca_bundle.empty()) {
    curl_easy_setopt(curl, CURLOPT_CAINFO, address_.ca_bundle.c_str());
  }
  curl_easy_setopt(curl, CURLOPT_HTTP_VERSION, long{CURL_HTTP_VERSION_1_1});
  curl_easy_setopt(curl, CURLOPT_NOSIGNAL, 1L);
  curl_easy_setopt(curl, CURLOPT_CONNECTTIMEOUT, kConnectSeconds);
  curl_easy_setopt(curl, CURLOPT_LOW_SPEED_LIMIT, 1L);
  // S3 may take minutes to join the parts of an upload, and sends only a space now and then.
  curl_easy_setopt(curl, CURLOPT_LOW_SPEED_TIME, kStallSeconds * (method == "POST" ? 12 : 1));

  Transfer transfer = {stop_, std::max<size_t>(request.length, kMaxDocumentBytes)};
  transfer.body.reserve(request.length);
  curl_easy_setopt(curl, CURLOPT_WRITEFUNCTION, Transfer::Receive);
  curl_easy_setopt(curl, CURLOPT_WRITEDATA, &transfer);
  curl_easy_setopt(curl, CURLOPT_XFERINFOFUNCTION, Transfer::ShouldAbort);
  curl_easy_setopt(curl, CURLOPT_XFERINFODATA, &transfer);
  curl_easy_setopt(curl, CURLOPT_NOPROGRESS, 0L);

  const CURLcode result = curl_easy_perform(curl);
  long status = 0;
  curl_easy_getinfo(curl, CURLINFO_RESPONSE_CODE, &status);
  S3Reply reply = {std::move(transfer.body), Header(curl, "ETag")};
  curl_easy_reset(curl);
  {
    const MutexLock lock(mutex_);
    idle_.push_back(std::move(handle));
  }

  if (result != CURLE_OK) {
    return {
        absl::UnavailableError(absl::StrCat("S3 does not answer: ", curl_easy_strerror(result))),
        kFirstBackoff};
  }
  // The end of an upload in parts can fail after its status of 200 has been sent.
  const std::string code = status / 100 != 2 || method == "POST" ? ErrorCode(reply.body) : "";
  if (status / 100 == 2 && code.empty()) return {std::move(reply)};
  return Outcome::OfError(request, status, code);
}

}  // namespace texsynth::server
