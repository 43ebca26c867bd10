// From the API's recipes to the engine's requests, and from its results to the API's messages.
#pragma once

#include <map>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "engine/pipeline/synthesize.h"
#include "texsynth/v1/job.pb.h"

namespace texsynth::server {

struct ImageField {
  // Such as "samples[0].maps[2].image".
  std::string path;
  v1::Image* image;
};

std::vector<ImageField> ImagesOf(v1::Recipe& recipe);

// Refuses a field that this server does not know, which it would otherwise silently ignore.
absl::Status CheckKnownFields(const google::protobuf::Message& message, const std::string& path);

// The bytes of images, by digest.
using ImageBytes = std::map<std::string, absl::string_view>;

// Every image of `recipe` is a digest in `images`, whose bytes must outlive the request.
absl::StatusOr<Request> ToRequest(const v1::Recipe& recipe, const ImageBytes& images);

// Equal for two jobs only if they give the same bytes. `recipe` is serialized, with every image
// as a digest.
std::string CacheKey(const std::string& recipe, const std::string& revision);

// For each sample, the name of its colour map, or else of its first.
std::vector<std::string> SampleNames(const v1::Recipe& recipe);

v1::Role ToMessage(Role role);
v1::Format ToMessage(Format format);
v1::SampleReport ToMessage(const SampleReport& report);
v1::Report ToMessage(const Report& report);

}  // namespace texsynth::server
