#include "server/http/origin.h"

#include <arpa/inet.h>

#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/strip.h"
#include "server/runtime/text.h"

namespace texsynth::server {
namespace {

absl::string_view WithoutPort(absl::string_view host) {
  return absl::EndsWith(host, "]") ? host : host.substr(0, host.rfind(':'));
}

bool IsIpAddress(absl::string_view host) {
  const bool bracketed = absl::ConsumePrefix(&host, "[") && absl::ConsumeSuffix(&host, "]");
  in6_addr address;
  return inet_pton(bracketed ? AF_INET6 : AF_INET, std::string{host}.c_str(), &address) == 1;
}

}  // namespace

absl::Status CheckHost(const HttpRequest& request, const std::vector<std::string>& names) {
  const absl::string_view host = WithoutPort(request.header("host"));
  if (IsIpAddress(host) || absl::EqualsIgnoreCase(host, "localhost")) return absl::OkStatus();
  for (const std::string& name : names) {
    if (absl::EqualsIgnoreCase(host, WithoutPort(name))) return absl::OkStatus();
  }
  return absl::PermissionDeniedError(
      absl::StrCat("the request's Host is \"", Printable(host, 200),
                   "\"; use the server's IP address, or add that name to its --http-hosts"));
}

absl::Status CheckOrigin(const HttpRequest& request) {
  // Browsers send no Origin for an image or a link, but they do send this.
  const absl::string_view site = request.header("sec-fetch-site");
  bool ours = site.empty() || site == "same-origin" || site == "none";
  if (request.headers.contains("origin")) {
    absl::string_view origin = request.header("origin");
    // Either scheme, since a proxy may have ended TLS.
    ours &= (absl::ConsumePrefix(&origin, "http://") || absl::ConsumePrefix(&origin, "https://")) &&
            absl::EqualsIgnoreCase(origin, request.header("host"));
  }
  if (ours) return absl::OkStatus();
  return absl::PermissionDeniedError(
      "the request's Origin is another site; use this server's own page, and have a proxy pass "
      "the Host header on unchanged");
}

}  // namespace texsynth::server
