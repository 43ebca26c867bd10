# Reads CLI11's help texts, each after a line "@ COMMAND"; page 0, after "@", is the program's own.
#
#   pages                   the number of the last page
#   command, summary, usage by page
#   description             the footer's lines that stand under no heading
#   items                   the number of items: flags, operands and lines of the footer
#   page, heading, kind     by item; the kind is "flag", "operand" or "text"
#   names, value, help      by item; the names of a flag have commas between them

BEGIN { pages = -1 }

/^@/ { command[++pages] = $2; section = ""; next }
/^ *$/ { next }
/^Usage: / { usage[pages] = substr($0, 8); next }
!(pages in usage) { summary[pages] = join(summary[pages], $0); next }
/^[A-Z][^:]*:$/ { section = substr($0, 1, length($0) - 1); next }
/^[^ ]/ { description = description $0 "\n"; next }
section == "Commands" { next }

# Descriptions all start in the column that this one does.
/^  -h,--help/ { column = index($0, "Print") }

/^   / && kind[items] != "text" { sub(/^ +/, ""); help[items] = join(help[items], $0); next }

{
  page[++items] = pages
  heading[items] = section
  kind[items] = section == "Positionals" ? "operand" : /^  -/ ? "flag" : "text"
  if (kind[items] == "text") {
    sub(/^  /, "")
    help[items] = $0
    next
  }
  # A long flag has its description on the next line.
  if (column && substr($0, column - 2, 4) ~ /^(  |. [A-Z][a-z])/) {
    help[items] = substr($0, column)
    $0 = substr($0, 1, column - 1)
  }
  names[items] = $1
  $1 = ""
  value[items] = substr($0, 2)
}

function join(first, second) { return first == "" ? second : first " " second }

# What an item's value may be: its choices with spaces between them, "FILE", or "" if unknown.
function completions(item,    text) {
  text = kind[item] == "operand" ? names[item] : value[item]
  if (text ~ /^(FILE|IMG|MASK|OUT|SAMPLE|TEXT:FILE|ROLE=FILE)/) return "FILE"
  if (match(text, /^[a-z]+(\|[a-z]+)+/)) {
    text = substr(text, RSTART, RLENGTH)
  } else if (match(text, /[{][a-z,]+[}]/)) {
    text = substr(text, RSTART + 1, RLENGTH - 2)
  } else if (match(help[item], /^One of [-a-z, ]+/)) {
    text = substr(help[item], 8, RLENGTH - 7)
  } else {
    return ""
  }
  gsub(/[|,] ?/, " ", text)
  return text
}

# A switch has no value, though CLI11 may put its variable where the value would be.
function takes_value(item) { return value[item] ~ /^[^(]/ }
