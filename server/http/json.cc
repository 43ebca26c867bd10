#include "server/http/json.h"

#include <google/protobuf/util/json_util.h>
#include <google/protobuf/wrappers.pb.h>

#include "absl/strings/ascii.h"
#include "absl/strings/numbers.h"
#include "absl/strings/str_split.h"
#include "engine/runtime/status.h"
#include "server/runtime/log.h"
#include "server/runtime/retry_hint.h"
#include "server/runtime/text.h"
#include "server/text/encoding.h"
#include "server/text/json_options.h"

namespace texsynth::server {
namespace {

using google::protobuf::Message;
using Field = google::protobuf::FieldDescriptor;

int HttpCodeOf(absl::StatusCode code) {
  using enum absl::StatusCode;
  switch (code) {
    case kInvalidArgument:
    case kFailedPrecondition:
    case kOutOfRange:
      return 400;
    case kUnauthenticated:
      return 401;
    case kPermissionDenied:
      return 403;
    case kNotFound:
      return 404;
    case kAlreadyExists:
    case kAborted:
      return 409;
    case kResourceExhausted:
      return 429;
    case kCancelled:
      return 499;
    case kUnimplemented:
      return 501;
    case kUnavailable:
      return 503;
    case kDeadlineExceeded:
      return 504;
    default:
      return 500;
  }
}

absl::Status ReadParameter(const std::string& name, const std::string& value, Message& message) {
  const std::pair<std::string, std::string> parts = absl::StrSplit(name, absl::MaxSplits('.', 1));
  const Field* field = message.GetDescriptor()->FindFieldByName(parts.first);
  if (field == nullptr) field = message.GetDescriptor()->FindFieldByCamelcaseName(parts.first);
  const bool is_entry = parts.first != name;
  if (field == nullptr || field->is_repeated() != is_entry || field->is_map() != is_entry) {
    return Invalid("there is no parameter ", name, "; use the fields of ", message.GetTypeName(),
                   ", and labels as labels.KEY=VALUE");
  }
  const auto& reflection = *message.GetReflection();
  if (is_entry) {
    return ReadParameters({{"key", parts.second}, {"value", value}},
                          *reflection.AddMessage(&message, field));
  }
  if (field->type() == Field::TYPE_STRING) {
    reflection.SetString(&message, field, value);
  } else if (field->type() == Field::TYPE_UINT32) {
    uint32_t number = 0;
    if (!absl::SimpleAtoi(value, &number)) {
      return Invalid(name, " is \"", value, "\"; give a whole number from 0");
    }
    reflection.SetUInt32(&message, field, number);
  } else if (const auto* type = field->enum_type()) {
    const auto* choice = type->FindValueByName(value);
    if (choice == nullptr) {
      return Invalid(name, " is \"", value, "\"; give a ", type->name(), ", such as ",
                     type->value(1)->name());
    }
    reflection.SetEnum(&message, field, choice);
  } else {
    return Invalid(name, " cannot be given in the URL; leave it out");
  }
  return absl::OkStatus();
}

}  // namespace

std::string ToJson(const Message& message) {
  std::string json;
  if (MessageToJsonString(message, &json, JsonOptions()).ok()) return json;
  return ToJson(absl::InternalError("the response has no JSON form"));
}

std::string ToJson(const absl::Status& error) {
  google::protobuf::StringValue message;
  message.set_value(Printable(error.message()));
  return absl::StrCat(R"({"error":{"code":)", error.raw_code(), R"(,"status":")",
                      absl::StatusCodeToString(error.code()), R"(","message":)", ToJson(message),
                      "}}");
}

HttpResponse JsonResponse(std::string json) {
  json += '\n';
  return {.headers = {{"Content-Type", "application/json"}, {"Cache-Control", "no-store"}},
          .body = std::move(json)};
}

HttpResponse ErrorResponse(const absl::Status& error) {
  if (absl::IsInternal(error)) Log(Severity::kError, "call failed", {{"error", error.message()}});
  HttpResponse response = JsonResponse(ToJson(error));
  response.code = HttpCodeOf(error.code());
  if (const std::optional<Duration> delay = RetryDelay(error)) {
    response.headers.emplace_back(
        "Retry-After", absl::StrCat(std::chrono::ceil<std::chrono::seconds>(*delay).count()));
  }
  if (absl::IsUnauthenticated(error)) response.headers.emplace_back("WWW-Authenticate", "Bearer");
  return response;
}

absl::Status ReadJson(absl::string_view json, Message& message) {
  const absl::StatusOr<std::string> text = DecodeText(json);
  if (!text.ok()) return About("the request is not JSON", text.status());
  if (absl::StripAsciiWhitespace(*text).empty()) return absl::OkStatus();
  const auto status = google::protobuf::util::JsonStringToMessage(*text, &message);
  if (status.ok()) return absl::OkStatus();
  // A syntax error goes on with an excerpt, and a line that points into it.
  const std::string cause(status.message());
  return Invalid(
      "the request is not a ", message.GetTypeName(), " in JSON: ",
      Printable(absl::StripTrailingAsciiWhitespace(cause.substr(0, cause.rfind('\n'))), 400));
}

absl::Status ReadParameters(const NamedValues& parameters, Message& message) {
  for (const auto& [name, value] : parameters) {
    // Protobuf's parsers see to this for every other request.
    for (const std::string& text : {name, value}) {
      if (Printable(text, text.size()) != text) {
        return Invalid("the URL's ", Printable(name, 80), " is not printable UTF-8");
      }
    }
    TEXSYNTH_RETURN_IF_ERROR(ReadParameter(name, value, message));
  }
  return absl::OkStatus();
}

}  // namespace texsynth::server
