// What the targets that take a recipe share.
#pragma once

#include <map>
#include <string>

#include "absl/strings/str_cat.h"
#include "engine/runtime/status.h"
#include "google/protobuf/stubs/common.h"
#include "google/protobuf/stubs/logging.h"
#include "server/service/recipe.h"
#include "tests/fuzz/targets.h"

namespace texsynth {

// As the server does at submission, but with the images kept in `files` instead of in a store.
inline absl::StatusOr<Request> RequestOf(v1::Recipe& recipe,
                                         std::map<std::string, std::string>& files) {
  TEXSYNTH_RETURN_IF_ERROR(server::CheckKnownFields(recipe, "recipe"));
  server::ImageBytes images;
  for (const server::ImageField& field : server::ImagesOf(recipe)) {
    const std::string digest = absl::StrCat(files.size());
    images[digest] = files[digest] = field.image->data();
    field.image->set_digest(digest);
  }
  return server::ToRequest(recipe, images);
}

// Passes the recipe that `input` holds, if it holds one, to `use`, which may refuse it.
inline absl::Status WithRecipe(absl::string_view input, absl::Status (*use)(v1::Recipe&)) {
  const google::protobuf::LogSilencer silencer;
  v1::Recipe recipe;
  if (!recipe.ParseFromArray(input.data(), static_cast<int>(input.size()))) return absl::OkStatus();
  const absl::Status status = use(recipe);
  if (!absl::IsInvalidArgument(status)) return status;
  // Messages are stored in string fields, which protobuf refuses to parse unless they are UTF-8.
  return Expect(google::protobuf::internal::IsStructurallyValidUTF8(absl::StrCat(status.message())),
                "a refusal is valid text");
}

}  // namespace texsynth
