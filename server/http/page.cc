#include "server/http/page.h"

#include <google/protobuf/struct.pb.h>

#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "server/http/json.h"
#include "server/runtime/text.h"

namespace texsynth::server {
namespace {

HttpResponse ListSamples() {
  google::protobuf::ListValue paths;
  for (const Asset& asset : Assets()) {
    if (!absl::StartsWith(asset.path, "/samples/")) continue;
    paths.add_values()->set_string_value(std::string{asset.path.substr(1)});
  }
  return JsonResponse(ToJson(paths));
}

HttpResponse Serve(const Asset& asset, const HttpRequest& request) {
  const std::string tag = absl::StrCat("\"", asset.digest, "\"");
  // With no-cache a browser asks each time, so it never runs an older server's page.
  HttpResponse response{.headers = {{"Content-Type", MediaTypeOf(asset.path)},
                                    {"Cache-Control", "no-cache"},
                                    {"ETag", tag}},
                        .body = std::string{asset.bytes}};
  if (absl::StrContains(request.header("if-none-match"), tag)) response.code = 304;
  return response;
}

}  // namespace

absl::StatusOr<HttpResponse> ServePage(const HttpRequest& request) {
  if (request.method == "GET") {
    if (request.path == "/samples.json") return ListSamples();
    const std::string path = request.path == "/" ? "/index.html" : request.path;
    for (const Asset& asset : Assets()) {
      if (asset.path == path) return Serve(asset, request);
    }
  }
  return absl::NotFoundError(absl::StrCat("there is no ", request.method, " ",
                                          Printable(request.path, 200),
                                          "; the page is at /, and the API under /v1/"));
}

}  // namespace texsynth::server
