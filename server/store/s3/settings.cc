#include "server/store/s3/settings.h"

#include <vector>

#include "absl/strings/ascii.h"
#include "absl/strings/str_split.h"
#include "absl/strings/strip.h"
#include "engine/runtime/status.h"

namespace texsynth::server {
namespace {

std::string BucketUrl(const ServiceSettings& s3, absl::string_view bucket) {
  if (!s3.endpoint.empty()) return absl::StrCat(s3.endpoint, "/", bucket);
  // AWS's certificate covers only one more label.
  const bool is_label = IsWord(bucket, "-") && absl::AsciiStrToLower(bucket) == bucket;
  return is_label ? absl::StrCat("https://", bucket, ".", s3.aws_host)
                  : absl::StrCat("https://", s3.aws_host, "/", bucket);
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
  std::string prefix;
  for (size_t i = 1; i < parts.size(); ++i) {
    if (parts[i] == "." || parts[i] == "..") return Invalid("the prefix has . or .. as a part");
    if (!parts[i].empty()) absl::StrAppend(&prefix, parts[i], "/");
  }
  TEXSYNTH_ASSIGN_OR_RETURN(const ServiceSettings s3, ReadServiceSettings(environment, "s3"));
  return S3Address{BucketUrl(s3, parts[0]), prefix, s3.region, s3.ca_bundle};
}

}  // namespace texsynth::server
