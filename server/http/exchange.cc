#include "server/http/exchange.h"

#include "absl/strings/match.h"

namespace texsynth::server {

absl::string_view HttpRequest::header(const std::string& name) const {
  const auto found = headers.find(name);
  if (found == headers.end()) return {};
  return found->second;
}

const char* MediaTypeOf(absl::string_view name) {
  constexpr std::pair<const char*, const char*> kTypes[] = {
      {".html", "text/html; charset=utf-8"},
      {".css", "text/css; charset=utf-8"},
      {".js", "text/javascript; charset=utf-8"},
      {".svg", "image/svg+xml"},
      {".png", "image/png"},
      {".jpg", "image/jpeg"},
      {".jpeg", "image/jpeg"},
      {".webp", "image/webp"},
      {".tif", "image/tiff"},
      {".tiff", "image/tiff"}};
  for (const auto& [extension, type] : kTypes) {
    if (absl::EndsWithIgnoreCase(name, extension)) return type;
  }
  return "application/octet-stream";
}

}  // namespace texsynth::server
