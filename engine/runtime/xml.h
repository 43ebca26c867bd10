// Text in XML and HTML.
#pragma once

#include <string>

#include "absl/strings/str_replace.h"

namespace texsynth {

// For an element's content, or an attribute's value between double quotes.
inline std::string EscapeXml(absl::string_view text) {
  return absl::StrReplaceAll(text,
                             {{"&", "&amp;"}, {"<", "&lt;"}, {">", "&gt;"}, {"\"", "&quot;"}});
}

}  // namespace texsynth
