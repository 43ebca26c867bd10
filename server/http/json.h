// The API's messages and errors in protobuf's JSON mapping.
#pragma once

#include <google/protobuf/message.h>

#include <string>

#include "server/http/exchange.h"

namespace texsynth::server {

// One line, with the protos' field names and their default values, as the command line prints it.
std::string ToJson(const google::protobuf::Message& message);

// {"error": {"code": 3, "status": "INVALID_ARGUMENT", "message": "..."}}
std::string ToJson(const absl::Status& error);

HttpResponse JsonResponse(std::string json);

// With the HTTP code that google.rpc.Code gives, and Retry-After if the error has a retry hint.
HttpResponse ErrorResponse(const absl::Status& error);

// `json` may be in any Unicode encoding. An empty one is an empty message.
absl::Status ReadJson(absl::string_view json, google::protobuf::Message& message);

// Sets fields from a URL's parameters: strings, unsigned numbers, enums, and maps as "labels.KEY".
absl::Status ReadParameters(const NamedValues& parameters, google::protobuf::Message& message);

}  // namespace texsynth::server
