# Writes what read_help.awk has read as a man page.

function roff(text) {
  gsub(/\\/, "\\\\e", text)
  gsub(/-/, "\\\\-", text)
  gsub(/'/, "\\\\(aq", text)
  return "\\&" text
}

function write_items(p,    i, shown, repeated, key, title) {
  for (i = 1; i <= items; i++) {
    if (page[i] != p || kind[i] == "text") continue
    title = names[i]
    gsub(/,/, ", ", title)
    # Commands share many flags; each is described where it first appears.
    key = names[i] SUBSEP help[i]
    if (kind[i] == "flag" && key in described) {
      repeated = repeated (repeated == "" ? "" : ", ") title
      continue
    }
    described[key] = 1
    if (heading[i] != shown && heading[i] !~ /^(Options|Positionals)$/) {
      print ".PP\n" roff(shown = heading[i]) ":"
    }
    print ".TP\n\\fB" roff(title) "\\fR" (value[i] == "" ? "" : " \\fI" roff(value[i]) "\\fR")
    print roff(help[i])
  }
  if (repeated != "") print ".PP\nAs above: " roff(repeated)
}

function write_footer(p,    i, shown, literal) {
  for (i = 1; i <= items; i++) {
    if (page[i] != p || kind[i] != "text") continue
    if (heading[i] != shown) {
      shown = heading[i]
      print p == 0 ? ".SH " toupper(shown) : ".PP\n" roff(shown) ":"
    }
    literal = shown ~ /^Example/
    print (literal ? ".EX\n" : "") roff(help[i]) (literal ? "\n.EE" : "")
  }
}

END {
  print ".TH " toupper(program) " 1 \"\" \"texsynth " version "\" \"User Commands\"\n.ad l\n.nr HY 0\n.nh"
  print ".SH NAME\n" program " \\- " substr(roff(summary[0]), 3)
  print ".SH SYNOPSIS"
  for (p = (pages > 0); p <= pages; p++) print roff(usage[p]) "\n.br"
  if (description != "") printf ".SH DESCRIPTION\n%s", roff(description)
  print ".SH OPTIONS"
  write_items(0)
  if (pages > 0) print ".SH COMMANDS"
  for (p = 1; p <= pages; p++) {
    print ".SS " command[p] "\n" roff(summary[p]) "."
    write_items(p)
    write_footer(p)
  }
  write_footer(0)
  print ".SH SEE ALSO\n.BR " (program == "texsynth" ? "texsynthd" : "texsynth") " (1)"
}
