#include "engine/methods/option.h"

#include <algorithm>
#include <array>

#include "absl/strings/str_join.h"
#include "engine/runtime/status.h"

namespace texsynth {
namespace {

// Binds a T or a std::optional<T> that travels as a `Wire`.
template <typename Wire, typename T, typename Field>
Option Bind(const char* name, Field& field, const char* help, double min = 0, double max = 0) {
  return {.name = name,
          .help = help,
          .type = static_cast<Option::Type>(OptionValue(Wire()).index()),
          .min = min,
          .max = max,
          .get = [&field]() -> std::optional<OptionValue> {
            const std::optional<T> value = field;
            if (!value) return std::nullopt;
            return OptionValue(static_cast<Wire>(*value));
          },
          .set = [&field](const OptionValue& value) { field = static_cast<T>(get<Wire>(value)); }};
}

absl::Status Set(const Option& option, OptionValue value) {
  if (option.type == Option::Type::kNumber && holds_alternative<int64_t>(value)) {
    value = static_cast<double>(get<int64_t>(value));
  }
  if (value.index() != static_cast<size_t>(option.type)) {
    constexpr std::array kTypes = {"true or false", "an integer", "a number",
                                   "a name",        "a position", "a list of placements"};
    return Invalid("option ", option.name, " takes ", kTypes[static_cast<int>(option.type)]);
  }
  if (option.type == Option::Type::kInteger || option.type == Option::Type::kNumber) {
    const double number = option.type == Option::Type::kNumber
                              ? get<double>(value)
                              : static_cast<double>(get<int64_t>(value));
    if (!(number >= option.min && number <= option.max)) {  // NaN is out of range too.
      return Invalid("option ", option.name, " is ", number, "; use a value from ", option.min,
                     " to ", option.max);
    }
  }
  if (const auto* choice = get_if<std::string>(&value);
      choice != nullptr && std::ranges::count(option.choices, *choice) == 0) {
    return Invalid("option ", option.name, " is '", *choice, "'; use one of ",
                   absl::StrJoin(option.choices, ", "));
  }
  option.set(value);
  return absl::OkStatus();
}

}  // namespace

Option BoolOption(const char* name, bool& field, const char* help) {
  return Bind<bool, bool>(name, field, help);
}

Option BoolOption(const char* name, std::optional<bool>& field, const char* help) {
  return Bind<bool, bool>(name, field, help);
}

Option IntegerOption(const char* name, int& field, int min, int max, const char* help) {
  return Bind<int64_t, int>(name, field, help, min, max);
}

Option IntegerOption(const char* name, std::optional<int>& field, int min, int max,
                     const char* help) {
  return Bind<int64_t, int>(name, field, help, min, max);
}

Option NumberOption(const char* name, double& field, double min, double max, const char* help) {
  return Bind<double, double>(name, field, help, min, max);
}

Option NumberOption(const char* name, std::optional<double>& field, double min, double max,
                    const char* help) {
  return Bind<double, double>(name, field, help, min, max);
}

Option PositionOption(const char* name, std::optional<Position>& field, const char* help) {
  return Bind<Position, Position>(name, field, help);
}

Option PlacementsOption(const char* name, std::vector<Placement>& field, const char* help) {
  Option option = Bind<std::vector<Placement>, std::vector<Placement>>(name, field, help);
  option.get = [&field]() -> std::optional<OptionValue> {
    if (field.empty()) return std::nullopt;
    return field;
  };
  return option;
}

absl::Status SetOptions(const std::vector<Option>& options, const OptionValues& values) {
  for (const auto& [name, value] : values) {
    const auto option = std::ranges::find(options, name, &Option::name);
    if (option == options.end()) {
      const auto append_name = [](std::string* out, const Option& known) { *out += known.name; };
      return Invalid("unknown option '", name, "'; the options are ",
                     absl::StrJoin(options, ", ", append_name));
    }
    TEXSYNTH_RETURN_IF_ERROR(Set(*option, value));
  }
  return absl::OkStatus();
}

OptionValues GetOptions(const std::vector<Option>& options) {
  OptionValues values;
  for (const Option& option : options) {
    if (std::optional<OptionValue> value = option.get()) values[option.name] = *std::move(value);
  }
  return values;
}

}  // namespace texsynth
