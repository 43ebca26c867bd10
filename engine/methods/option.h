// Method options by name, so that front ends need no code per method.
#pragma once

#include <cstdint>
#include <functional>
#include <map>
#include <optional>
#include <string>
#include <variant>
#include <vector>

#include "absl/status/status.h"

namespace texsynth {

// Where self-tile puts one copy of its sample.
struct Placement {
  int x = 0;
  int y = 0;
  // Counted from 0.
  int round = 0;
  bool operator==(const Placement&) const = default;
};

// A pixel, from the top left of its picture.
struct Position {
  int x = 0;
  int y = 0;
  bool operator==(const Position&) const = default;
};

// A choice is held as its name, such as "k_coherence".
using OptionValue =
    std::variant<bool, int64_t, double, std::string, Position, std::vector<Placement>>;
using OptionValues = std::map<std::string, OptionValue>;

// One field of a method's typed options, which must outlive it. A std::optional field is one that
// the method works out from its inputs when it is left unset.
struct Option {
  enum class Type { kBool, kInteger, kNumber, kChoice, kPosition, kPlacements };

  // As the field is named in the proto.
  std::string name;
  std::string help;
  Type type = Type::kBool;
  // The inclusive range of integers and numbers.
  double min = 0;
  double max = 0;
  std::vector<std::string> choices;
  // Empty while the field is unset.
  std::function<std::optional<OptionValue>()> get;
  // Takes a value that is of the right type and in range.
  std::function<void(const OptionValue&)> set;
};

Option BoolOption(const char* name, bool& field, const char* help);
Option BoolOption(const char* name, std::optional<bool>& field, const char* help);
Option IntegerOption(const char* name, int& field, int min, int max, const char* help);
Option IntegerOption(const char* name, std::optional<int>& field, int min, int max,
                     const char* help);
Option NumberOption(const char* name, double& field, double min, double max, const char* help);
Option NumberOption(const char* name, std::optional<double>& field, double min, double max,
                    const char* help);
Option PositionOption(const char* name, std::optional<Position>& field, const char* help);
Option PlacementsOption(const char* name, std::vector<Placement>& field, const char* help);

// `choices` names the enumerators 0, 1, ... in order.
template <typename Enum>
Option ChoiceOption(const char* name, Enum& field, const std::vector<std::string>& choices,
                    const char* help) {
  return {.name = name,
          .help = help,
          .type = Option::Type::kChoice,
          .choices = choices,
          .get = [&field, choices] { return OptionValue{choices[static_cast<int>(field)]}; },
          .set =
              [&field, choices](const OptionValue& value) {
                for (size_t i = 0; i < choices.size(); ++i) {
                  if (choices[i] == std::get<std::string>(value)) field = static_cast<Enum>(i);
                }
              }};
}

// Refuses an unknown name, a wrong type or a value out of range, and says what is allowed.
absl::Status SetOptions(const std::vector<Option>& options, const OptionValues& values);

// The fields that are set.
OptionValues GetOptions(const std::vector<Option>& options);

}  // namespace texsynth
