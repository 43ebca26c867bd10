# Writes what read_help.awk has read as completion for zsh.

# The first sentence, safe inside single quotes and the brackets of _arguments.
function brief(text) {
  sub(/(\. | \[\$).*/, "", text)
  gsub(/[][\\]/, "", text)
  gsub(/:/, "\\:", text)
  gsub(/'/, "'\"'\"'", text)
  return text
}

function action(item,    words) {
  words = completions(item)
  return words == "FILE" ? "_files" : words == "" ? " " : "(" words ")"
}

function write_arguments(p,    i, n, count, spellings, rest) {
  printf "    _arguments -S"
  for (i = 1; i <= items; i++) {
    if (page[i] != p) continue
    if (kind[i] == "operand") printf " \\\n      '*:%s:%s'", tolower(names[i]), action(i)
    if (kind[i] != "flag") continue
    rest = "[" brief(help[i]) "]" (takes_value(i) ? ":value:" action(i) : "")
    count = split(names[i], spellings, ",")
    for (n = 1; n <= count; n++) {
      printf " \\\n      '*%s%s%s'", spellings[n], takes_value(i) ? "=" : "", rest
    }
  }
  print ""
}

END {
  print "#compdef " program "\n# Generated from " program " --help."
  if (pages == 0) {
    write_arguments(0)
    exit
  }
  print "if ((CURRENT == 2)); then\n  local -a commands=("
  for (p = 1; p <= pages; p++) print "    '" command[p] ":" brief(summary[p]) "'"
  print "  )\n  _describe command commands\n  return\nfi"
  print "shift words\n((CURRENT--))\ncase $words[1] in"
  for (p = 1; p <= pages; p++) {
    print "  " command[p] ")"
    write_arguments(p)
    print "    ;;"
  }
  print "esac"
}
