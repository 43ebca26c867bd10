// The variables and shared files that AWS's own tools read. No error quotes a credential.
#pragma once

#include <functional>
#include <initializer_list>
#include <map>
#include <string>

#include "absl/status/statusor.h"

namespace texsynth::server {

struct Environment {
  // Empty if it is not set.
  std::function<std::string(const char* name)> variable;
  std::function<absl::StatusOr<std::string>(const std::string& path)> read_text;
};

// A variable without the newline that it often has when it was filled from a file.
std::string Trimmed(const Environment& environment, const char* name);

// The first value that is not empty.
std::string FirstSet(std::initializer_list<std::string> values);

// Whether `text` has only letters, digits and `punctuation`, and is not empty.
bool IsWord(absl::string_view text, absl::string_view punctuation);

std::string ProfileName(const Environment& environment);

// The file that `variable` names, or else `name` in ~/.aws if that exists; or empty.
std::string SharedFile(const Environment& environment, const char* variable, const char* name);

// Values by their names in lower case. One that is indented under "s3 =" is named "s3.NAME".
using Section = std::map<std::string, std::string>;

// The sections of a shared file, by titles such as "default" or "profile lab".
std::map<std::string, Section> ParseSharedFile(absl::string_view text);

// What the variables, or else the profile in the config file, say of one of AWS's services.
struct ServiceSettings {
  std::string region;
  // With no "/" at its end. Empty for AWS's own, which has the host `aws_host`.
  std::string endpoint;
  std::string aws_host;
  // Empty: the system's certificates.
  std::string ca_bundle;
};

// `service` is "s3" or "sts".
absl::StatusOr<ServiceSettings> ReadServiceSettings(const Environment& environment,
                                                    const std::string& service);

}  // namespace texsynth::server
