#include "server/service/methods.h"

#include <algorithm>
#include <utility>

#include "absl/strings/ascii.h"
#include "absl/strings/str_replace.h"
#include "absl/strings/strip.h"
#include "engine/methods/table.h"
#include "engine/pipeline/synthesize.h"
#include "engine/runtime/status.h"
#include "texsynth/v1/service.pb.h"

namespace texsynth::server {
namespace {

using google::protobuf::EnumValueDescriptor;
using google::protobuf::Message;
using Field = google::protobuf::FieldDescriptor;

// A job repeats its options in every message, which must stay small.
constexpr int kMaxPlacements = 1024;

const Field* ChosenMethod(const v1::Method& method) {
  return v1::Method::descriptor()->FindFieldByNumber(method.options_case());
}

// "k_coherence" for SEARCH_K_COHERENCE.
std::string ChoiceName(const EnumValueDescriptor& value) {
  const absl::string_view prefix = absl::StripSuffix(value.type()->value(0)->name(), "UNSPECIFIED");
  return absl::AsciiStrToLower(absl::StripPrefix(value.name(), prefix));
}

absl::StatusOr<OptionValue> ReadOption(const Message& options, const Field* field) {
  const auto& reflection = *options.GetReflection();
  switch (field->cpp_type()) {
    case Field::CPPTYPE_BOOL:
      return reflection.GetBool(options, field);
    case Field::CPPTYPE_INT32:
      return int64_t{reflection.GetInt32(options, field)};
    case Field::CPPTYPE_DOUBLE:
      return reflection.GetDouble(options, field);
    case Field::CPPTYPE_ENUM: {
      const int number = reflection.GetEnumValue(options, field);
      if (const auto* value = field->enum_type()->FindValueByNumber(number)) {
        return ChoiceName(*value);
      }
      return Invalid(field->name(), " is ", number, ", which is no value of ",
                     field->enum_type()->full_name(), "; ListMethods gives the choices");
    }
    default:
      break;
  }
  if (field->message_type() == v1::Position::descriptor()) {
    const auto& position = static_cast<const v1::Position&>(reflection.GetMessage(options, field));
    return Position{position.x(), position.y()};
  }
  if (field->message_type() == v1::Placement::descriptor()) {
    const int count = reflection.FieldSize(options, field);
    if (count > kMaxPlacements) {
      return Invalid(field->name(), " has ", count, " entries; give at most ", kMaxPlacements);
    }
    std::vector<Placement> placements;
    for (int i = 0; i < count; ++i) {
      const auto& entry =
          static_cast<const v1::Placement&>(reflection.GetRepeatedMessage(options, field, i));
      placements.push_back({entry.x(), entry.y(), entry.round()});
    }
    return placements;
  }
  return absl::InternalError(absl::StrCat(field->full_name(), " has a type that no option has"));
}

// Returns whether the field can hold the value.
bool WriteOption(const OptionValue& value, const Field* field, Message* options) {
  const auto& reflection = *options->GetReflection();
  const Field::CppType type = field->cpp_type();
  if (const auto* flag = std::get_if<bool>(&value); flag && type == Field::CPPTYPE_BOOL) {
    reflection.SetBool(options, field, *flag);
    return true;
  }
  if (const auto* whole = std::get_if<int64_t>(&value); whole && type == Field::CPPTYPE_INT32) {
    reflection.SetInt32(options, field, static_cast<int32_t>(*whole));
    return true;
  }
  if (const auto* number = std::get_if<double>(&value); number && type == Field::CPPTYPE_DOUBLE) {
    reflection.SetDouble(options, field, *number);
    return true;
  }
  if (const auto* name = std::get_if<std::string>(&value); name && type == Field::CPPTYPE_ENUM) {
    for (int i = 1; i < field->enum_type()->value_count(); ++i) {
      if (ChoiceName(*field->enum_type()->value(i)) != *name) continue;
      reflection.SetEnum(options, field, field->enum_type()->value(i));
      return true;
    }
  }
  if (const auto* position = std::get_if<Position>(&value);
      position && field->message_type() == v1::Position::descriptor()) {
    auto* message = static_cast<v1::Position*>(reflection.MutableMessage(options, field));
    message->set_x(position->x);
    message->set_y(position->y);
    return true;
  }
  if (const auto* placements = std::get_if<std::vector<Placement>>(&value);
      placements && field->message_type() == v1::Placement::descriptor()) {
    for (const Placement& placement : *placements) {
      auto* message = static_cast<v1::Placement*>(reflection.AddMessage(options, field));
      message->set_x(placement.x);
      message->set_y(placement.y);
      message->set_round(placement.round);
    }
    return true;
  }
  return false;
}

std::string DefaultOf(const Option& option) {
  const std::optional<OptionValue> value = option.get();
  if (!value) return "";
  if (const auto* flag = std::get_if<bool>(&*value)) return *flag ? "true" : "false";
  if (const auto* whole = std::get_if<int64_t>(&*value)) return absl::StrCat(*whole);
  if (const auto* number = std::get_if<double>(&*value)) return absl::StrCat(*number);
  if (const auto* choice = std::get_if<std::string>(&*value)) return *choice;
  return "";
}

void DescribeOption(const Option& option, v1::OptionInfo& info) {
  constexpr const char* kTypes[] = {"bool",   "integer",  "number",
                                    "choice", "position", "placements"};
  info.set_name(option.name);
  info.set_help(option.help);
  info.set_type(kTypes[static_cast<int>(option.type)]);
  info.set_default_value(DefaultOf(option));
  if (option.type == Option::Type::kInteger || option.type == Option::Type::kNumber) {
    info.set_min(option.min);
    info.set_max(option.max);
  }
  for (const std::string& choice : option.choices) info.add_choices(choice);
}

}  // namespace

std::string MethodName(const v1::Method& method) {
  const Field* chosen = ChosenMethod(method);
  return chosen == nullptr ? "auto" : absl::StrReplaceAll(chosen->name(), {{"_", "-"}});
}

absl::StatusOr<OptionValues> ReadOptions(const v1::Method& method) {
  OptionValues values;
  const Field* chosen = ChosenMethod(method);
  if (chosen == nullptr) return values;
  const Message& options = v1::Method::GetReflection()->GetMessage(method, chosen);
  std::vector<const Field*> fields;
  options.GetReflection()->ListFields(options, &fields);
  for (const Field* field : fields) {
    if (field->enum_type() && options.GetReflection()->GetEnumValue(options, field) == 0) continue;
    TEXSYNTH_ASSIGN_OR_RETURN(values[std::string(field->name())], ReadOption(options, field));
  }
  return values;
}

absl::Status WriteMethod(const std::string& name, const OptionValues& values, v1::Method& method) {
  const Field* chosen =
      v1::Method::descriptor()->FindFieldByName(absl::StrReplaceAll(name, {{"-", "_"}}));
  if (chosen == nullptr) return absl::InternalError(absl::StrCat("the API lacks method ", name));
  Message* options = v1::Method::GetReflection()->MutableMessage(&method, chosen);
  for (const auto& [key, value] : values) {
    const Field* field = options->GetDescriptor()->FindFieldByName(key);
    if (field == nullptr || !WriteOption(value, field, options)) {
      return absl::InternalError(absl::StrCat("the API cannot hold option ", key, " of ", name));
    }
  }
  return absl::OkStatus();
}

void DescribeMethods(v1::ListMethodsResponse& response) {
  constexpr std::pair<unsigned, const char*> kAbilities[] = {{kTiles, "tiling"},
                                                             {kTilesOneAxis, "one-axis tiling"},
                                                             {kSeveralSamples, "several samples"},
                                                             {kSampleMask, "sample mask"},
                                                             {kCompletes | kFills, "fill"},
                                                             {kCompletes, "make-tileable"},
                                                             {kCompletes, "variants"},
                                                             {kTarget, "target"},
                                                             {kGuide, "guide"},
                                                             {kTransfer, "transfer"},
                                                             {kDirection, "angle and direction"},
                                                             {kSeveralGuides, "several guides"}};
  response.set_pipeline_revision(PipelineRevision());
  for (const MethodInfo* method : Methods()) {
    v1::MethodInfo& info = *response.add_methods();
    info.set_name(method->name);
    info.set_summary(method->summary);
    info.set_revision(method->revision);
    for (const auto& [ability, name] : kAbilities) {
      if ((method->abilities & ability) != 0) info.add_abilities(name);
    }
    const std::unique_ptr<Method> defaults = method->create();
    for (const Option& option : defaults->Options()) DescribeOption(option, *info.add_options());
  }
}

}  // namespace texsynth::server
