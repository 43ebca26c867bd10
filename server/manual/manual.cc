#include "server/manual/manual.h"

#include <CLI/App.hpp>
#include <CLI/Config.hpp>
#include <CLI/Formatter.hpp>
#include <iostream>
#include <set>
#include <string>
#include <vector>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_join.h"
#include "absl/strings/str_replace.h"
#include "absl/strings/substitute.h"

namespace texsynth::manual {
namespace {

std::vector<const CLI::App*> CommandsOf(const CLI::App& app) { return app.get_subcommands({}); }

// The flags and operands that the help lists.
std::vector<const CLI::Option*> OptionsOf(const CLI::App& app) {
  return app.get_options([](const CLI::Option* option) { return !option->get_group().empty(); });
}

// Empty for an operand.
std::vector<std::string> Spellings(const CLI::Option& option) {
  std::vector<std::string> spellings;
  for (const std::string& name : option.get_snames()) spellings.push_back("-" + name);
  for (const std::string& name : option.get_lnames()) spellings.push_back("--" + name);
  return spellings;
}

bool TakesValue(const CLI::Option& option) { return option.get_expected_max() > 0; }

bool TakesFile(const CLI::Option& option) {
  return std::set<std::string>{"FILE", "IMG", "MASK", "OUT", "SAMPLE", "ROLE=FILE"}.contains(
      option.get_type_name());
}

// With spaces between them; empty if the value is free.
std::string Choices(const CLI::Option& option) {
  const std::string value = option.get_type_name();
  // Capitals, as in N|WxH, stand for what the user makes up.
  const bool literal = absl::StrContains(value, '|') && value == absl::AsciiStrToLower(value);
  return literal ? absl::StrReplaceAll(value, {{"|", " "}}) : "";
}

std::string OnOneLine(const std::string& text) { return absl::StrReplaceAll(text, {{"\n", " "}}); }

// Text that roff prints as it is, whatever its lines start with.
std::string Roff(const std::string& text) {
  return "\\&" +
         absl::StrReplaceAll(text, {{"\\", "\\e"}, {"-", "\\-"}, {"'", "\\(aq"}, {"\n", "\n\\&"}});
}

std::string ManSynopsis(const std::string& words, const CLI::App& app) {
  std::string line = words + " [OPTIONS]";
  for (const CLI::Option* option : OptionsOf(app)) {
    if (!option->get_positional()) continue;
    const std::string operand = option->get_name() + (option->get_expected_max() > 1 ? "..." : "");
    absl::StrAppend(&line, " ", option->get_required() ? operand : "[" + operand + "]");
  }
  return Roff(line) + "\n.br\n";
}

std::string ManEntry(const CLI::Option& option) {
  std::string entry = ".TP\n";
  if (!option.get_positional()) {
    absl::StrAppend(&entry, "\\fB", Roff(absl::StrJoin(Spellings(option), ", ")), "\\fR ");
  }
  if (TakesValue(option)) absl::StrAppend(&entry, "\\fI", Roff(option.get_type_name()), "\\fR");
  std::string help = OnOneLine(option.get_description());
  if (TakesValue(option) && !option.get_default_str().empty()) {
    absl::StrAppend(&help, ". Default: ", option.get_default_str());
  }
  if (!option.get_envname().empty()) absl::StrAppend(&help, " [$", option.get_envname(), "]");
  return absl::StrCat(entry, "\n", Roff(help), "\n");
}

// Commands share many flags. One whose entry is among the `described` is only named.
std::string ManOptions(const CLI::App& app, std::set<std::string>& described) {
  std::string text;
  std::vector<std::string> repeated;
  for (const std::string& group : app.get_groups()) {
    std::string entries;
    for (const CLI::Option* option : OptionsOf(app)) {
      if (option->get_group() != group) continue;
      const std::string entry = ManEntry(*option);
      if (option->get_positional() || described.insert(entry).second) {
        entries += entry;
      } else {
        repeated.push_back(option->get_name());
      }
    }
    if (!entries.empty() && group != "Options")
      absl::StrAppend(&text, ".PP\n\\fB", Roff(group), ":\\fR\n");
    text += entries;
  }
  if (repeated.empty()) return text;
  return absl::StrCat(text, ".PP\nAs above: ", Roff(absl::StrJoin(repeated, ", ")), "\n");
}

std::string ManPage(const CLI::App& app, const char* version, std::span<const Section> sections) {
  const std::string& program = app.get_name();
  const std::vector<const CLI::App*> commands = CommandsOf(app);
  std::string page = absl::Substitute(R"(.TH $0 1 "" "texsynth $1" "User Commands"
.ad l
.nr HY 0
.nh
.SH NAME
$2 \- $3
.SH SYNOPSIS
)",
                                      absl::AsciiStrToUpper(program), version, program,
                                      Roff(app.get_description()));
  if (commands.empty()) page += ManSynopsis(program, app);
  for (const CLI::App* command : commands) {
    page += ManSynopsis(absl::StrCat(program, " ", command->get_name()), *command);
  }
  std::set<std::string> described;
  absl::StrAppend(&page, ".SH OPTIONS\n", ManOptions(app, described));
  if (!commands.empty()) page += ".SH COMMANDS\n";
  for (const CLI::App* command : commands) {
    absl::SubstituteAndAppend(&page, ".SS $0\n$1.\n$2.PP\n.EX\n$3\n.EE\n",
                              Roff(command->get_name()), Roff(command->get_description()),
                              ManOptions(*command, described), Roff(command->get_footer()));
  }
  for (const Section& section : sections) {
    absl::SubstituteAndAppend(&page, ".SH $0\n.EX\n$1\n.EE\n", absl::AsciiStrToUpper(section.title),
                              Roff(section.text));
  }
  return absl::StrCat(page, ".SH SEE ALSO\n.BR ", program == "texsynth" ? "texsynthd" : "texsynth",
                      " (1)\n");
}

// The branch of kBashScript for one command, or for the program itself.
std::string BashBranch(const std::string& pattern, const CLI::App& app) {
  std::vector<std::string> flags;
  std::string values;
  std::string operand;
  for (const CLI::App* command : CommandsOf(app))
    absl::StrAppend(&operand, command->get_name(), " ");
  for (const CLI::Option* option : OptionsOf(app)) {
    const std::vector<std::string> spellings = Spellings(*option);
    flags.insert(flags.end(), spellings.begin(), spellings.end());
    const std::string words = TakesFile(*option) ? "FILE" : Choices(*option);
    if (option->get_positional()) {
      operand = words;
    } else if (TakesValue(*option)) {
      absl::SubstituteAndAppend(&values, "        $0) words='$1' ;;\n",
                                absl::StrJoin(spellings, " | "), words);
    }
  }
  return absl::Substitute(R"(    $0)
      flags='$1'
      case $$flag in
$2        *) words='$3' ;;
      esac
      ;;
)",
                          pattern, absl::StrJoin(flags, " "), values, operand);
}

constexpr char kBashScript[] = R"sh(# Written by @PROGRAM@ --generate bash.
_@PROGRAM@() {
  local word=${COMP_WORDS[COMP_CWORD]} flag=${COMP_WORDS[COMP_CWORD - 1]}
  local command='' flags words=''
  ((COMP_CWORD > 1)) && command=${COMP_WORDS[1]}
  # Bash splits --flag=value into three words.
  [[ $flag == = ]] && flag=${COMP_WORDS[COMP_CWORD - 2]}
  [[ $word == = ]] && word=''
  case $command in
@BRANCHES@  esac
  [[ $word == -* ]] && words=$flags
  COMPREPLY=()
  if [[ $words == FILE ]]; then
    compopt -o default 2>/dev/null
  else
    mapfile -t COMPREPLY < <(compgen -W "$words" -- "$word")
  fi
  return 0
}
complete -F _@PROGRAM@ @PROGRAM@
)sh";

std::string BashCompletion(const CLI::App& app) {
  std::string branches;
  for (const CLI::App* command : CommandsOf(app))
    branches += BashBranch(command->get_name(), *command);
  branches += BashBranch("*", app);
  return absl::StrReplaceAll(kBashScript,
                             {{"@PROGRAM@", app.get_name()}, {"@BRANCHES@", branches}});
}

// The first sentence, safe inside single quotes and the brackets of _arguments.
std::string ZshBrief(const std::string& help) {
  const std::string line = OnOneLine(help);
  return absl::StrReplaceAll(line.substr(0, std::min(line.find(". "), line.find(" [$"))),
                             {{"[", "\\["}, {"]", "\\]"}, {":", "\\:"}, {"'", R"('"'"')"}});
}

std::string ZshArguments(const CLI::App& app) {
  std::string call = "_arguments -S";
  for (const CLI::Option* option : OptionsOf(app)) {
    const std::string choices = Choices(*option);
    std::string action = choices.empty() ? " " : "(" + choices + ")";
    if (TakesFile(*option)) action = "_files";
    if (option->get_positional()) {
      absl::SubstituteAndAppend(&call, " \\\n  '*:$0:$1'",
                                absl::AsciiStrToLower(option->get_name()), action);
    }
    const bool value = TakesValue(*option);
    for (const std::string& spelling : Spellings(*option)) {
      absl::SubstituteAndAppend(&call, " \\\n  '*$0$1[$2]$3'", spelling, value ? "=" : "",
                                ZshBrief(option->get_description()),
                                value ? ":value:" + action : "");
    }
  }
  return call + "\n";
}

std::string ZshCompletion(const CLI::App& app) {
  const std::string head =
      absl::Substitute("#compdef $0\n# Written by $0 --generate zsh.\n", app.get_name());
  std::string summaries;
  std::string branches;
  for (const CLI::App* command : CommandsOf(app)) {
    absl::SubstituteAndAppend(&summaries, "    '$0:$1'\n", command->get_name(),
                              ZshBrief(command->get_description()));
    absl::StrAppend(&branches, command->get_name(), ")\n", ZshArguments(*command), ";;\n");
  }
  if (branches.empty()) return head + ZshArguments(app);
  return head + absl::Substitute(R"(if ((CURRENT == 2)); then
  local -a commands=(
$0  )
  _describe command commands
  return
fi
shift words
((CURRENT--))
case $$words[1] in
$1esac
)",
                                 summaries, branches);
}

}  // namespace

void Attach(CLI::App& app, const char* version, std::span<const Section> sections) {
  std::vector<std::string> footer;
  for (const Section& section : sections) {
    footer.push_back(
        absl::StrCat(section.title, ":\n  ", absl::StrReplaceAll(section.text, {{"\n", "\n  "}})));
  }
  app.footer(absl::StrJoin(footer, "\n\n"));

  const auto generate = [&app, version, sections](const std::string& form) {
    if (form == "man") {
      std::cout << ManPage(app, version, sections);
    } else if (form == "bash") {
      std::cout << BashCompletion(app);
    } else if (form == "zsh") {
      std::cout << ZshCompletion(app);
    } else {
      throw CLI::ValidationError("--generate is " + form + "; give man, bash or zsh");
    }
    throw CLI::Success();
  };
  app.add_option_function<std::string>("--generate", generate)->trigger_on_parse()->group("");
}

}  // namespace texsynth::manual
