// The table of job flags. It gives each its manifest key, its help, its man page and its
// completion.
#pragma once

#include <span>

#include "client/cli/job/flag_parsers.h"

namespace texsynth::cli {

struct Rule {
  // A FlagTopic.
  int topic;
  Flag flag;
  FlagParser* apply = SetRecipeField;
};

// In the order in which they are applied.
const std::vector<Rule>& Rules();

// A file that a job makes on request, beside its maps.
struct Attachment {
  const char* kind;
  // Takes its path.
  const char* flag;
  // The recipe's switch that asks for it.
  const char* field;
  const char* what;
};

std::span<const Attachment> Attachments();

}  // namespace texsynth::cli
