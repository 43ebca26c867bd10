// A program's man page and shell completion, written from the flags that it has declared to CLI11.
//
// Completion goes by the name of a flag's value. It offers the words of a name such as "x|y|both",
// and files for FILE, IMG, MASK, OUT, SAMPLE and ROLE=FILE.
#pragma once

#include <span>

namespace CLI {
class App;
}

namespace texsynth::manual {

// What follows the flags, in the help and in the man page. Its lines are kept as they are.
struct Section {
  const char* title;
  const char* text;
};

// Makes `sections` the footer of `app`, and adds the unlisted flag `--generate man|bash|zsh`, which
// prints that file and ends the parse as --help does. The arguments must outlive `app`.
void Attach(CLI::App& app, const char* version, std::span<const Section> sections);

}  // namespace texsynth::manual
