#include "client/cli/args/fields.h"

#include <google/protobuf/util/json_util.h>

#include <memory>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "absl/strings/numbers.h"
#include "absl/strings/str_join.h"
#include "absl/strings/str_replace.h"
#include "absl/strings/str_split.h"
#include "client/cli/args/values.h"
#include "client/text.h"
#include "engine/runtime/status.h"
#include "server/service/methods.h"

namespace texsynth::cli {
namespace {

using google::protobuf::Descriptor;
using google::protobuf::EnumDescriptor;
using google::protobuf::FieldDescriptor;
using google::protobuf::Message;

std::vector<std::string> FieldNames(const Descriptor& type) {
  std::vector<std::string> names(type.field_count());
  for (size_t i = 0; i < names.size(); ++i) names[i] = type.field(i)->name();
  return names;
}

const FieldDescriptor& ChosenField(const v1::Method& method) {
  const FieldDescriptor* field = v1::Method::descriptor()->FindFieldByNumber(method.options_case());
  return field != nullptr ? *field : *v1::Method::descriptor()->field(0);
}

absl::Status UnknownOption(absl::string_view name, const v1::Method& method) {
  const std::vector<std::string> own = FieldNames(*ChosenField(method).message_type());
  const std::vector<std::string> methods = MethodNames();
  std::vector<std::string> others;
  for (size_t i = 0; i < methods.size(); ++i) {
    if (ParseChoice(name, FieldNames(*v1::Method::descriptor()->field(i)->message_type())).ok()) {
      others.push_back(methods[i]);
    }
  }
  return Invalid("the method ", server::MethodName(method), " has no option \"", name, "\"",
                 others.empty()
                     ? DidYouMean(name, own)
                     : absl::StrCat(" (it belongs to ", absl::StrJoin(others, ", "), ")"),
                 "; its options are ", absl::StrJoin(own, ", "));
}

// Fills the fields of `point` in order from X,Y or X,Y,ROUND.
absl::Status SetPoint(absl::string_view text, int round, Message& point) {
  const Descriptor& type = *point.GetDescriptor();
  if (const FieldDescriptor* field = type.FindFieldByName("round")) {
    point.GetReflection()->SetInt32(&point, field, round);
  }
  const std::vector<absl::string_view> numbers = absl::StrSplit(text, ',');
  bool valid = numbers.size() >= 2 && numbers.size() <= static_cast<size_t>(type.field_count());
  for (size_t i = 0; valid && i < numbers.size(); ++i) {
    int number = 0;
    valid = absl::SimpleAtoi(numbers[i], &number);
    point.GetReflection()->SetInt32(&point, type.field(i), number);
  }
  return valid ? absl::OkStatus() : Invalid("\"", text, "\" is not X,Y in whole pixels");
}

absl::Status SetPoints(absl::string_view value, const FieldDescriptor& field, Message& options) {
  const google::protobuf::Reflection& reflection = *options.GetReflection();
  reflection.ClearField(&options, &field);
  if (absl::StrContains(value, '{')) {
    const std::unique_ptr<Message> parsed(options.New());
    const auto status = google::protobuf::util::JsonStringToMessage(
        absl::StrCat("{\"", field.name(), "\":", client::ValidUtf8(value), "}"), parsed.get());
    const std::string cause(status.message());
    if (!status.ok()) return Invalid("bad JSON: ", cause);
    options.MergeFrom(*parsed);
    return absl::OkStatus();
  }
  // JSON arrays of numbers come down to the compact form.
  const std::string compact =
      absl::StrReplaceAll(value, {{"], ", ":"}, {"],", ":"}, {"[", ""}, {"]", ""}, {", ", ","}});
  if (!field.is_repeated())
    return SetPoint(compact, 0, *reflection.MutableMessage(&options, &field));
  int round = 0;
  for (const absl::string_view points : absl::StrSplit(compact, '/')) {
    for (const auto point : absl::StrSplit(points, absl::ByAnyChar(":; "), absl::SkipEmpty())) {
      TEXSYNTH_RETURN_IF_ERROR(SetPoint(point, round, *reflection.AddMessage(&options, &field)));
    }
    ++round;
  }
  return absl::OkStatus();
}

}  // namespace

std::vector<std::string> MethodNames() {
  std::vector<std::string> names = FieldNames(*v1::Method::descriptor());
  for (std::string& name : names) absl::StrReplaceAll({{"_", "-"}}, &name);
  return names;
}

absl::Status ChooseMethod(absl::string_view name, v1::Method& method) {
  TEXSYNTH_ASSIGN_OR_RETURN(const int index, ParseChoice(name, MethodNames()));
  method.Clear();
  v1::Method::GetReflection()->MutableMessage(&method, v1::Method::descriptor()->field(index));
  return absl::OkStatus();
}

absl::Status SetField(absl::string_view value, const FieldDescriptor& field, Message& message) {
  const google::protobuf::Reflection& reflection = *message.GetReflection();
  switch (field.cpp_type()) {
    case FieldDescriptor::CPPTYPE_BOOL: {
      TEXSYNTH_ASSIGN_OR_RETURN(const bool on, ParseSwitch(value));
      reflection.SetBool(&message, &field, on);
      return absl::OkStatus();
    }
    case FieldDescriptor::CPPTYPE_INT32: {
      int number = 0;
      if (!absl::SimpleAtoi(value, &number)) {
        return Invalid("\"", value, "\" is not a whole number in range; see texsynth methods");
      }
      reflection.SetInt32(&message, &field, number);
      return absl::OkStatus();
    }
    case FieldDescriptor::CPPTYPE_UINT32: {
      TEXSYNTH_ASSIGN_OR_RETURN(const int64_t number, ParseInteger(value, 0, INT32_MAX));
      reflection.SetUInt32(&message, &field, number);
      return absl::OkStatus();
    }
    case FieldDescriptor::CPPTYPE_DOUBLE: {
      TEXSYNTH_ASSIGN_OR_RETURN(const double number, ParseNumber(value));
      reflection.SetDouble(&message, &field, number);
      return absl::OkStatus();
    }
    case FieldDescriptor::CPPTYPE_ENUM: {
      TEXSYNTH_ASSIGN_OR_RETURN(const int number, ParseEnum(field.enum_type(), value));
      reflection.SetEnumValue(&message, &field, number);
      return absl::OkStatus();
    }
    case FieldDescriptor::CPPTYPE_MESSAGE:
      return SetPoints(value, field, message);
    default:
      return absl::InternalError(absl::StrCat("no syntax for the type ", field.type_name()));
  }
}

absl::Status SetOption(absl::string_view name, absl::string_view value, v1::Method& method) {
  Message& options = *v1::Method::GetReflection()->MutableMessage(&method, &ChosenField(method));
  const absl::StatusOr<int> index = ParseChoice(name, FieldNames(*options.GetDescriptor()));
  if (!index.ok()) return UnknownOption(name, method);
  return About(name, SetField(value, *options.GetDescriptor()->field(*index), options));
}

std::string EnumName(const EnumDescriptor* type, int number) {
  const auto* value = type->FindValueByNumber(number);
  if (value == nullptr) return absl::StrCat(number);
  // Every enum starts with PREFIX_UNSPECIFIED.
  return absl::AsciiStrToLower(value->name().substr(type->value(0)->name().rfind('_') + 1));
}

absl::StatusOr<int> ParseEnum(const EnumDescriptor* type, absl::string_view name) {
  std::vector<std::string> names;
  for (int i = 1; i < type->value_count(); ++i) {
    names.push_back(EnumName(type, type->value(i)->number()));
  }
  TEXSYNTH_ASSIGN_OR_RETURN(const int index, ParseChoice(name, names));
  return type->value(index + 1)->number();
}

}  // namespace texsynth::cli
