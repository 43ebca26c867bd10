# Writes what read_help.awk has read as completion for bash.

END {
  for (p = 1; p <= pages; p++) commands = join(commands, command[p])
  print "# Completion for " program ", generated from its --help."
  print "_" program "() {"
  print "  local word=${COMP_WORDS[COMP_CWORD]} flag=${COMP_WORDS[COMP_CWORD - 1]}"
  print "  local command='' flags words=''"
  if (pages > 0) print "  ((COMP_CWORD > 1)) && command=${COMP_WORDS[1]}"
  print "  # Bash splits --flag=value into three words."
  print "  [[ $flag == = ]] && flag=${COMP_WORDS[COMP_CWORD - 2]}"
  print "  [[ $word == = ]] && word=''"
  print "  case $command in"
  for (p = pages; p >= 0; p--) {
    flags = cases = ""
    operand = p == 0 ? commands : ""
    for (i = 1; i <= items; i++) {
      if (page[i] != p) continue
      if (kind[i] == "operand") operand = completions(i)
      if (kind[i] != "flag") continue
      spellings = names[i]
      gsub(/,/, " ", spellings)
      flags = join(flags, spellings)
      gsub(/ /, " | ", spellings)
      if (takes_value(i)) cases = cases "        " spellings ") words='" completions(i) "' ;;\n"
    }
    print "    " (p == 0 ? "*" : command[p]) ")\n      flags='" flags "'\n      case $flag in"
    print cases "        *) words='" operand "' ;;\n      esac\n      ;;"
  }
  print "  esac"
  print "  [[ $word == -* ]] && words=$flags"
  print "  COMPREPLY=()"
  print "  if [[ $words == FILE ]]; then"
  print "    compopt -o default 2>/dev/null"
  print "  else"
  print "    mapfile -t COMPREPLY < <(compgen -W \"$words\" -- \"$word\")"
  print "  fi"
  print "  return 0"
  print "}"
  print "complete -F _" program " " program
}
