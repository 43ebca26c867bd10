// HTTP requests and responses as plain data, apart from the library that carries them.
#pragma once

#include <functional>
#include <map>
#include <memory>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "absl/status/statusor.h"
#include "absl/strings/string_view.h"

namespace texsynth::server {

using NamedValues = std::vector<std::pair<std::string, std::string>>;

struct HttpRequest {
  // "GET" also for HEAD.
  std::string method;
  // Both without their percent-encoding.
  std::string path;
  NamedValues query;
  // By lower-case name.
  std::map<std::string, std::string> headers;
  // Whether the client has hung up, or the server is stopping.
  std::function<bool()> gone;

  // Empty if there is none.
  absl::string_view header(const std::string& name) const;
};

struct HttpResponse {
  int code = 200;
  NamedValues headers;
  std::string body;
  // If set, it gives the rest of the body piece by piece, and then an empty one. It may block. An
  // error breaks the connection.
  std::function<absl::StatusOr<std::string>()> more;
  // Of the whole body, if there is `more` and that is known.
  std::optional<uint64_t> length;
};

// One request on its way to a response. It lives until that has been sent. Its calls come from one
// thread, and may block.
class Exchange {
 public:
  virtual ~Exchange() = default;

  // Takes the next piece of the request's body. After an error, there is no further call.
  virtual absl::Status Add(absl::string_view bytes) = 0;

  virtual absl::StatusOr<HttpResponse> Respond() = 0;
};

// The Content-Type for a file's name.
const char* MediaTypeOf(absl::string_view name);

}  // namespace texsynth::server
