#include "server/store/s3/http.h"

#include <algorithm>
#include <pugixml.hpp>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "absl/strings/str_format.h"
#include "server/runtime/mutex.h"

namespace texsynth::server {
namespace {

constexpr long kConnectSeconds = 5;
constexpr Duration kTimeWhenStopping = std::chrono::seconds(1);

// What libcurl's callbacks work on.
struct Transfer {
  static size_t Receive(char* data, size_t, size_t size, void* self) {
    auto& transfer = *static_cast<Transfer*>(self);
    if (transfer.body.size() + size > transfer.max_bytes) return 0;
    transfer.body.append(data, size);
    return size;
  }

  static int OnProgress(void* self, curl_off_t announced, curl_off_t, curl_off_t, curl_off_t) {
    auto& transfer = *static_cast<Transfer*>(self);
    transfer.body.reserve(std::min<size_t>(announced, transfer.max_bytes));
    return transfer.stop.stop_requested() && Clock::now() > transfer.start + kTimeWhenStopping;
  }

  const std::stop_token& stop;
  const size_t max_bytes;
  const Clock::time_point start = Clock::now();
  std::string body;
};

std::string Header(CURL* curl, const char* name) {
  curl_header* header = nullptr;
  const bool found = curl_easy_header(curl, name, 0, CURLH_HEADER, -1, &header) == CURLHE_OK;
  return found ? header->value : "";
}

}  // namespace

CurlHandle NewCurlHandle() {
  [[maybe_unused]] static const CURLcode once = curl_global_init(CURL_GLOBAL_DEFAULT);
  return {curl_easy_init(), curl_easy_cleanup};
}

absl::StatusOr<CurlReply> Perform(CURL* curl, const CurlRequest& request,
                                  const std::stop_token& stop) {
  std::unique_ptr<curl_slist, void (*)(curl_slist*)> headers(nullptr, curl_slist_free_all);
  for (const std::string& line : request.headers) {
    headers.reset(curl_slist_append(headers.release(), line.c_str()));
  }
  curl_easy_setopt(curl, CURLOPT_HTTPHEADER, headers.get());
  curl_easy_setopt(curl, CURLOPT_URL, request.url.c_str());
  if (!request.ca_bundle.empty()) curl_easy_setopt(curl, CURLOPT_CAINFO, request.ca_bundle.c_str());
  curl_easy_setopt(curl, CURLOPT_HTTP_VERSION, long{CURL_HTTP_VERSION_1_1});
  curl_easy_setopt(curl, CURLOPT_NOSIGNAL, 1L);
  curl_easy_setopt(curl, CURLOPT_CONNECTTIMEOUT, kConnectSeconds);

  Transfer transfer = {stop, request.max_bytes};
  curl_easy_setopt(curl, CURLOPT_WRITEFUNCTION, Transfer::Receive);
  curl_easy_setopt(curl, CURLOPT_WRITEDATA, &transfer);
  curl_easy_setopt(curl, CURLOPT_XFERINFOFUNCTION, Transfer::OnProgress);
  curl_easy_setopt(curl, CURLOPT_XFERINFODATA, &transfer);
  curl_easy_setopt(curl, CURLOPT_NOPROGRESS, 0L);

  const CURLcode result = curl_easy_perform(curl);
  CurlReply reply = {.body = std::move(transfer.body), .etag = Header(curl, "ETag")};
  curl_easy_getinfo(curl, CURLINFO_RESPONSE_CODE, &reply.status);
  curl_easy_reset(curl);
  if (result != CURLE_OK) return absl::UnavailableError(curl_easy_strerror(result));
  return reply;
}

std::string PercentEncode(absl::string_view text, absl::string_view spared) {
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

std::string ErrorCode(const std::string& body) {
  pugi::xml_document document;
  document.load_buffer(body.data(), body.size());
  // S3 has the first form, and STS the second.
  pugi::xml_node error = document.child("Error");
  if (!error) error = document.child("ErrorResponse").child("Error");
  if (!error) return "";
  const absl::string_view code = error.child_value("Code");
  const bool sound =
      !code.empty() && code.size() <= 64 && std::ranges::all_of(code, absl::ascii_isalnum);
  return sound ? static_cast<std::string>(code) : "Error";
}

}  // namespace texsynth::server
