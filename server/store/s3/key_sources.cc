#include "server/store/s3/key_sources.h"

#include <algorithm>
#include <filesystem>
#include <nlohmann/json.hpp>
#include <pugixml.hpp>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "absl/time/clock.h"
#include "engine/runtime/status.h"
#include "server/runtime/text.h"
#include "server/store/s3/http.h"

namespace texsynth::server {
namespace {

constexpr long kServiceSeconds = 10;

absl::Status CheckKeys(const S3Keys& keys) {
  if (keys.access_key.empty() || keys.secret.empty()) {
    return Invalid("needs both an access key id and a secret access key");
  }
  for (const std::string* value : {&keys.access_key, &keys.secret, &keys.session_token}) {
    if (!std::ranges::all_of(*value, absl::ascii_isgraph) || absl::StartsWith(*value, "\"")) {
      return Invalid("has a key with quotes, spaces or characters beyond ASCII; leave them out");
    }
  }
  return absl::OkStatus();
}

KeySource Fixed(const S3Keys& keys) {
  return {[keys](const std::stop_token&) { return keys; }, keys};
}

// Empty keys if the profile has none.
absl::StatusOr<S3Keys> ReadKeys(const Environment& environment, const std::string& path) {
  TEXSYNTH_ASSIGN_OR_RETURN(const std::string text, environment.read_text(path));
  Section section = ParseSharedFile(text)[ProfileName(environment)];
  return S3Keys{section["aws_access_key_id"], section["aws_secret_access_key"],
                section["aws_session_token"]};
}

absl::StatusOr<KeySource> FromFile(const Environment& environment, const std::string& path,
                                   const S3Keys& initial) {
  const std::string place = absl::StrCat("[", ProfileName(environment), "] in ", path);
  TEXSYNTH_RETURN_IF_ERROR(About(place, CheckKeys(initial)));
  // A pipe can be read only once.
  if (std::error_code ignored; std::filesystem::is_fifo(path, ignored)) return Fixed(initial);
  const auto fetch = [=](const std::stop_token&) -> absl::StatusOr<S3Keys> {
    TEXSYNTH_ASSIGN_OR_RETURN(S3Keys keys, ReadKeys(environment, path));
    TEXSYNTH_RETURN_IF_ERROR(About(place, CheckKeys(keys)));
    return keys;
  };
  return KeySource{fetch, initial};
}

// The cluster replaces a token's file before the token expires, so it is read for each request.
absl::StatusOr<std::string> ReadToken(const Environment& environment, const char* variable) {
  absl::StatusOr<std::string> token = environment.read_text(Trimmed(environment, variable));
  if (!token.ok()) return About(variable, token.status());
  absl::StripAsciiWhitespace(&*token);
  if (token->empty()) return Invalid(variable, " names an empty file");
  return token;
}

// Returns the body of an answer with the status 200.
absl::StatusOr<std::string> Ask(absl::string_view service, CURL* curl, const CurlRequest& request,
                                const std::stop_token& stop) {
  curl_easy_setopt(curl, CURLOPT_TIMEOUT, kServiceSeconds);
  absl::StatusOr<CurlReply> reply = Perform(curl, request, stop);
  if (!reply.ok()) {
    return absl::UnavailableError(
        absl::StrCat(service, " does not answer: ", reply.status().message()));
  }
  if (reply->status == 200) return std::move(reply->body);
  const std::string code = ErrorCode(reply->body);
  return absl::UnavailableError(absl::StrCat(service, " answered a request for keys with ",
                                             reply->status, code.empty() ? "" : " ", code));
}

// Completes the keys that a service has issued. With no expiration, they last until S3 refuses.
absl::StatusOr<S3Keys> Issued(absl::string_view service, S3Keys keys,
                              const std::string& expiration) {
  absl::Time end = absl::Now() + absl::Hours(24 * 365);
  if (!CheckKeys(keys).ok() ||
      (!expiration.empty() && !absl::ParseTime(absl::RFC3339_full, expiration, &end, nullptr))) {
    return absl::UnavailableError(absl::StrCat(service, " answered with no usable keys"));
  }
  keys.life = absl::ToChronoMicroseconds(std::min(end - absl::Now(), absl::Hours(24 * 365)));
  if (*keys.life > Duration(0)) return keys;
  return absl::UnavailableError(
      absl::StrCat(service, " issued keys that have expired; the server's clock may be wrong"));
}

// STS's AssumeRoleWithWebIdentity, whose request has no signature.
absl::StatusOr<KeySource> FromWebIdentity(const Environment& environment) {
  constexpr char kTokenFile[] = "AWS_WEB_IDENTITY_TOKEN_FILE";
  const std::string role = Trimmed(environment, "AWS_ROLE_ARN");
  if (role.empty()) return Invalid(kTokenFile, " also needs AWS_ROLE_ARN");
  TEXSYNTH_RETURN_IF_ERROR(ReadToken(environment, kTokenFile).status());
  TEXSYNTH_ASSIGN_OR_RETURN(const ServiceSettings sts, ReadServiceSettings(environment, "sts"));
  const CurlRequest request = {.url = FirstSet({sts.endpoint, "https://" + sts.aws_host}) + "/",
                               .ca_bundle = sts.ca_bundle};
  const std::string session =
      FirstSet({Trimmed(environment, "AWS_ROLE_SESSION_NAME"), "texsynthd-" + RandomHex(8)});
  return KeySource{[=](const std::stop_token& stop) -> absl::StatusOr<S3Keys> {
    TEXSYNTH_ASSIGN_OR_RETURN(const std::string token, ReadToken(environment, kTokenFile));
    const std::string form = absl::StrCat(
        "Action=AssumeRoleWithWebIdentity&Version=2011-06-15&RoleArn=", PercentEncode(role),
        "&RoleSessionName=", PercentEncode(session), "&WebIdentityToken=", PercentEncode(token));
    const CurlHandle curl = NewCurlHandle();
    curl_easy_setopt(curl.get(), CURLOPT_POSTFIELDS, form.c_str());
    TEXSYNTH_ASSIGN_OR_RETURN(const std::string body, Ask("STS", curl.get(), request, stop));
    pugi::xml_document document;
    document.load_buffer(body.data(), body.size(), pugi::parse_default | pugi::parse_trim_pcdata);
    const pugi::xml_node keys = document.first_element_by_path(
        "AssumeRoleWithWebIdentityResponse/AssumeRoleWithWebIdentityResult/Credentials");
    return Issued("STS",
                  {keys.child_value("AccessKeyId"), keys.child_value("SecretAccessKey"),
                   keys.child_value("SessionToken")},
                  keys.child_value("Expiration"));
  }};
}

// The header that proves this container to its endpoint, if there is a token.
absl::StatusOr<std::vector<std::string>> ContainerHeaders(const Environment& environment) {
  constexpr char kTokenFile[] = "AWS_CONTAINER_AUTHORIZATION_TOKEN_FILE";
  std::string token = Trimmed(environment, "AWS_CONTAINER_AUTHORIZATION_TOKEN");
  if (!Trimmed(environment, kTokenFile).empty()) {
    TEXSYNTH_ASSIGN_OR_RETURN(token, ReadToken(environment, kTokenFile));
  }
  if (!std::ranges::all_of(token, absl::ascii_isprint)) {
    return Invalid("the container's authorization token must be one line of ASCII");
  }
  std::vector<std::string> headers = {"Accept: application/json"};
  if (!token.empty()) headers.push_back("Authorization: " + token);
  return headers;
}

absl::StatusOr<KeySource> FromContainer(const Environment& environment, const std::string& url) {
  constexpr char kService[] = "the container's credentials endpoint";
  if (!absl::StartsWith(url, "http://") && !absl::StartsWith(url, "https://")) {
    return Invalid("AWS_CONTAINER_CREDENTIALS_FULL_URI must start with http:// or https://");
  }
  TEXSYNTH_RETURN_IF_ERROR(ContainerHeaders(environment).status());
  TEXSYNTH_ASSIGN_OR_RETURN(const ServiceSettings s3, ReadServiceSettings(environment, "s3"));
  return KeySource{[=](const std::stop_token& stop) -> absl::StatusOr<S3Keys> {
    CurlRequest request = {.url = url, .ca_bundle = s3.ca_bundle};
    TEXSYNTH_ASSIGN_OR_RETURN(request.headers, ContainerHeaders(environment));
    const CurlHandle curl = NewCurlHandle();
    // The endpoint is on this machine, where a proxy would not find it but would see the token.
    curl_easy_setopt(curl.get(), CURLOPT_NOPROXY, "*");
    TEXSYNTH_ASSIGN_OR_RETURN(const std::string body, Ask(kService, curl.get(), request, stop));
    const auto json = nlohmann::json::parse(body, nullptr, /*allow_exceptions=*/false);
    const auto text = [&](const char* name) {
      return json.contains(name) && json[name].is_string() ? json[name].get<std::string>() : "";
    };
    return Issued(kService, {text("AccessKeyId"), text("SecretAccessKey"), text("Token")},
                  text("Expiration"));
  }};
}

}  // namespace

absl::StatusOr<KeySource> ChooseKeySource(const Environment& environment) {
  const auto variable = [&](const char* name) { return Trimmed(environment, name); };
  const auto has_any = [](const S3Keys& keys) {
    return !keys.access_key.empty() || !keys.secret.empty();
  };
  const S3Keys given = {variable("AWS_ACCESS_KEY_ID"), variable("AWS_SECRET_ACCESS_KEY"),
                        variable("AWS_SESSION_TOKEN")};
  if (has_any(given)) {
    TEXSYNTH_RETURN_IF_ERROR(
        About("AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY", CheckKeys(given)));
    return Fixed(given);
  }
  if (!variable("AWS_WEB_IDENTITY_TOKEN_FILE").empty()) return FromWebIdentity(environment);

  const std::string container = variable("AWS_CONTAINER_CREDENTIALS_FULL_URI");
  const std::string path = SharedFile(environment, "AWS_SHARED_CREDENTIALS_FILE", "credentials");
  if (!path.empty()) {
    TEXSYNTH_ASSIGN_OR_RETURN(const S3Keys keys, ReadKeys(environment, path));
    if (has_any(keys) || container.empty()) return FromFile(environment, path, keys);
  }
  if (!container.empty()) return FromContainer(environment, container);
  if (!variable("AWS_CONTAINER_CREDENTIALS_RELATIVE_URI").empty()) {
    return Invalid(
        "AWS_CONTAINER_CREDENTIALS_RELATIVE_URI names no host, and the server assumes none; put "
        "the whole URL in AWS_CONTAINER_CREDENTIALS_FULL_URI");
  }
  return Invalid(
      "S3 needs credentials; set AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY, "
      "AWS_WEB_IDENTITY_TOKEN_FILE and AWS_ROLE_ARN, AWS_SHARED_CREDENTIALS_FILE, or "
      "AWS_CONTAINER_CREDENTIALS_FULL_URI");
}

}  // namespace texsynth::server
