#include "server/store/s3/settings.h"

#include <algorithm>
#include <filesystem>
#include <map>
#include <utility>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "absl/strings/str_split.h"
#include "absl/strings/strip.h"
#include "engine/runtime/status.h"

namespace texsynth::server {
namespace {

using Section = std::map<std::string, std::string>;

// One section of an INI file, with its names in lower case.
absl::StatusOr<Section> ReadSection(const Environment& environment, const std::string& path,
                                    absl::string_view name) {
  TEXSYNTH_ASSIGN_OR_RETURN(const std::string text, environment.read_text(path));
  Section section;
  bool inside = false;
  for (absl::string_view line : absl::StrSplit(text, absl::ByAnyChar("\r\n"))) {
    // No value that is read here has either of these.
    line = absl::StripAsciiWhitespace(line.substr(0, line.find_first_of("#;")));
    if (absl::ConsumePrefix(&line, "[")) {
      inside = absl::StripAsciiWhitespace(absl::StripSuffix(line, "]")) == name;
    } else if (const size_t at = line.find('='); inside && at != absl::string_view::npos) {
      section[absl::AsciiStrToLower(absl::StripAsciiWhitespace(line.substr(0, at)))] =
          static_cast<std::string>(absl::StripAsciiWhitespace(line.substr(at + 1)));
    }
  }
  return section;
}

std::string FirstSet(std::initializer_list<std::string> values) {
  const auto* found = std::ranges::find_if_not(values, &std::string::empty);
  return found == values.end() ? "" : *found;
}

// A variable that was filled from a file often ends in a newline.
std::string Trimmed(const Environment& environment, const char* name) {
  return static_cast<std::string>(absl::StripAsciiWhitespace(environment.variable(name)));
}

std::string Profile(const Environment& environment) {
  return FirstSet({Trimmed(environment, "AWS_PROFILE"), "default"});
}

// What `variable` names, or else `name` in ~/.aws if that exists.
std::string SharedFile(const Environment& environment, const char* variable, const char* name) {
  const std::string usual = absl::StrCat(environment.variable("HOME"), "/.aws/", name);
  std::error_code ignored;
  return FirstSet(
      {environment.variable(variable), std::filesystem::exists(usual, ignored) ? usual : ""});
}

bool IsWord(absl::string_view text, absl::string_view punctuation) {
  return !text.empty() && std::ranges::all_of(text, [&](char c) {
    return absl::ascii_isalnum(c) || absl::StrContains(punctuation, c);
  });
}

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

absl::StatusOr<S3Keys> ReadKeys(const Environment& environment, const std::string& path) {
  const std::string profile = Profile(environment);
  TEXSYNTH_ASSIGN_OR_RETURN(Section section, ReadSection(environment, path, profile));
  const S3Keys keys = {section["aws_access_key_id"], section["aws_secret_access_key"],
                       section["aws_session_token"]};
  TEXSYNTH_RETURN_IF_ERROR(About(absl::StrCat("[", profile, "] in ", path), CheckKeys(keys)));
  return keys;
}

absl::StatusOr<std::string> BucketUrl(absl::string_view endpoint, absl::string_view bucket,
                                      absl::string_view region) {
  if (endpoint.empty()) {
    const std::string host =
        absl::StrCat("s3.", region, ".amazonaws.com", absl::StartsWith(region, "cn-") ? ".cn" : "");
    // AWS's certificate covers only one more label.
    const bool is_label = IsWord(bucket, "-") && absl::AsciiStrToLower(bucket) == bucket;
    return is_label ? absl::StrCat("https://", bucket, ".", host)
                    : absl::StrCat("https://", host, "/", bucket);
  }
  endpoint = absl::StripSuffix(endpoint, "/");
  absl::string_view rest = endpoint;
  if ((absl::ConsumePrefix(&rest, "https://") || absl::ConsumePrefix(&rest, "http://")) &&
      IsWord(rest, ".-_:[]/")) {
    return absl::StrCat(endpoint, "/", bucket);
  }
  return Invalid("AWS_ENDPOINT_URL must be of the form https://HOST:PORT or http://HOST:PORT");
}

}  // namespace

absl::StatusOr<S3Address> ReadS3Address(absl::string_view location,
                                        const Environment& environment) {
  const std::vector<absl::string_view> parts =
      absl::StrSplit(absl::StripPrefix(location, "s3://"), '/');
  if (!IsWord(parts[0], ".-_") || !absl::ascii_isalnum(parts[0][0])) {
    return Invalid(
        "s3://BUCKET/PREFIX needs a bucket's name alone; the host goes in AWS_ENDPOINT_URL, and "
        "the keys in AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY");
  }
  S3Address address;
  for (size_t i = 1; i < parts.size(); ++i) {
    if (parts[i] == "." || parts[i] == "..") return Invalid("the prefix has . or .. as a part");
    if (!parts[i].empty()) absl::StrAppend(&address.prefix, parts[i], "/");
  }

  Section config;
  if (const std::string path = SharedFile(environment, "AWS_CONFIG_FILE", "config");
      !path.empty()) {
    const std::string profile = Profile(environment);
    TEXSYNTH_ASSIGN_OR_RETURN(
        config,
        ReadSection(environment, path, profile == "default" ? profile : "profile " + profile));
  }
  const auto variable = [&](const char* name) { return Trimmed(environment, name); };
  address.ca_bundle = FirstSet({variable("AWS_CA_BUNDLE"), config["ca_bundle"]});
  address.region = FirstSet(
      {variable("AWS_REGION"), variable("AWS_DEFAULT_REGION"), config["region"], "us-east-1"});
  if (!IsWord(address.region, "-_")) return Invalid("AWS_REGION must be a name like eu-west-1");
  const std::string endpoint = FirstSet(
      {variable("AWS_ENDPOINT_URL_S3"), variable("AWS_ENDPOINT_URL"), config["endpoint_url"]});
  TEXSYNTH_ASSIGN_OR_RETURN(address.url, BucketUrl(endpoint, parts[0], address.region));
  return address;
}

absl::StatusOr<std::unique_ptr<S3Credentials>> S3Credentials::Create(
    const Environment& environment, std::function<void(const absl::Status&)> on_fault) {
  auto credentials = std::make_unique<S3Credentials>();
  S3Keys keys = {Trimmed(environment, "AWS_ACCESS_KEY_ID"),
                 Trimmed(environment, "AWS_SECRET_ACCESS_KEY"),
                 Trimmed(environment, "AWS_SESSION_TOKEN")};
  if (!keys.access_key.empty() || !keys.secret.empty()) {
    TEXSYNTH_RETURN_IF_ERROR(About("AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY", CheckKeys(keys)));
  } else {
    const std::string path = SharedFile(environment, "AWS_SHARED_CREDENTIALS_FILE", "credentials");
    if (path.empty()) {
      return Invalid(
          "S3 needs credentials; set AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY, or "
          "AWS_SHARED_CREDENTIALS_FILE");
    }
    TEXSYNTH_ASSIGN_OR_RETURN(keys, ReadKeys(environment, path));
    // A pipe can be read only once.
    if (std::error_code ignored; !std::filesystem::is_fifo(path, ignored)) {
      credentials->read_keys_ = [environment, path] { return ReadKeys(environment, path); };
      credentials->on_fault_ = std::move(on_fault);
    }
  }
  const MutexLock lock(credentials->mutex_);
  credentials->keys_ = std::move(keys);
  return credentials;
}

S3Keys S3Credentials::Current() {
  const MutexLock lock(mutex_);
  if (!read_keys_) return keys_;
  const absl::StatusOr<S3Keys> keys = read_keys_();
  if (keys.ok()) keys_ = *keys;
  if (std::exchange(fault_, keys.status()) != keys.status() && !keys.ok()) on_fault_(fault_);
  return keys_;
}

}  // namespace texsynth::server
