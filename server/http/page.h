// The web page and the shipped samples, which are built into the program.
#pragma once

#include <span>

#include "server/http/exchange.h"

namespace texsynth::server {

struct Asset {
  // Such as "/index.html" or "/samples/brick.png".
  absl::string_view path;
  absl::string_view digest;
  absl::string_view bytes;
};

// embed.cmake writes its source.
std::span<const Asset> Assets();

// An asset, the page for "/", or the samples' paths for "/samples.json". These need no token.
absl::StatusOr<HttpResponse> ServePage(const HttpRequest& request);

}  // namespace texsynth::server
