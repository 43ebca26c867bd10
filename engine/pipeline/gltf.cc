#include "engine/pipeline/gltf.h"

#include <bit>
#include <vector>

#include "absl/strings/ascii.h"
#include "absl/strings/escaping.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "absl/strings/str_join.h"
#include "absl/strings/substitute.h"
#include "engine/codec/bytes.h"

namespace texsynth {
namespace {

constexpr int kRepeat = 10497;
constexpr int kClampToEdge = 33071;

// Six vertices of twelve floats: position, normal, tangent and texture coordinates.
constexpr absl::string_view kDocument = R"({
  "asset": {"version": "2.0", "generator": "texsynth"},
  "scene": 0,
  "scenes": [{"nodes": [0]}],
  "nodes": [{"name": "$0", "mesh": 0}],
  "materials": [{
    "name": "$0",
    $1
  }],$2
  "meshes": [{"name": "$0", "primitives": [{
    "attributes": {"POSITION": 0, "NORMAL": 1, "TANGENT": 2, "TEXCOORD_0": 3}, "material": 0
  }]}],
  "accessors": [
    {"bufferView": 0, "byteOffset": 0, "componentType": 5126, "count": 6, "type": "VEC3",
     "min": [-$3, -$4, 0], "max": [$3, $4, 0]},
    {"bufferView": 0, "byteOffset": 12, "componentType": 5126, "count": 6, "type": "VEC3"},
    {"bufferView": 0, "byteOffset": 24, "componentType": 5126, "count": 6, "type": "VEC4"},
    {"bufferView": 0, "byteOffset": 40, "componentType": 5126, "count": 6, "type": "VEC2"}
  ],
  "bufferViews": [{"buffer": 0, "byteLength": 288, "byteStride": 48, "target": 34962}],
  "buffers": [{"byteLength": 288, "uri": "data:application/octet-stream;base64,$5"}]
}
)";

constexpr absl::string_view kTextures = R"(
  "textures": [$0],
  "images": [
    $1
  ],
  "samplers": [{"wrapS": $2, "wrapT": $3}],)";

std::string Uri(absl::string_view name) {
  std::string uri;
  for (const char c : name) {
    const bool is_plain = absl::ascii_isalnum(c) || c == '_' || c == '-' || c == '.';
    uri += is_plain ? std::string(1, c) : absl::StrFormat("%%%02X", static_cast<uint8_t>(c));
  }
  return uri;
}

// Two triangles. Texture coordinates start at the top left, and the bitangent points up.
std::string Vertices(float half_width, float half_height) {
  std::string bytes;
  for (const auto& [u, v] : {std::pair(0.0F, 0.0F), {0, 1}, {1, 1}, {0, 0}, {1, 1}, {1, 0}}) {
    const float vertex[] = {
        (2 * u - 1) * half_width, (1 - 2 * v) * half_height, 0, 0, 0, 1, 1, 0, 0, 1, u, v};
    for (const float value : vertex) AppendLittle(bytes, std::bit_cast<uint32_t>(value), 4);
  }
  return bytes;
}

}  // namespace

std::string WriteGltf(const GltfMaterial& material) {
  std::vector<std::string> textures;
  std::vector<std::string> images;
  // What refers to the role's texture, or nothing.
  const auto use = [&](Role role) -> std::string {
    const auto file = material.files.find(role);
    if (file == material.files.end()) return "";
    textures.push_back(absl::Substitute(R"({"sampler": 0, "source": $0})", images.size()));
    images.push_back(absl::Substitute(R"({"uri": "$0"})", Uri(file->second)));
    return absl::Substitute(R"({"index": $0})", images.size() - 1);
  };
  const std::string color = use(Role::kBaseColor);
  const std::string normals = use(Role::kNormalGl);
  const std::string data = use(Role::kOrm);
  const std::string emission = use(Role::kEmissive);

  // A material is all metal unless it says otherwise.
  std::vector<std::string> members = {absl::StrCat(
      R"("pbrMetallicRoughness": {)", color.empty() ? "" : R"("baseColorTexture": )" + color + ", ",
      data.empty() ? R"("metallicFactor": 0)" : R"("metallicRoughnessTexture": )" + data, "}")};
  if (!normals.empty()) members.push_back(R"("normalTexture": )" + normals);
  if (!data.empty()) members.push_back(R"("occlusionTexture": )" + data);
  if (!emission.empty()) {
    members.insert(members.end(),
                   {R"("emissiveTexture": )" + emission, R"("emissiveFactor": [1, 1, 1])"});
  }
  if (material.transparency != Transparency::kOpaque) {
    const bool is_cut_out = material.transparency == Transparency::kCutOut;
    members.insert(members.end(),
                   {is_cut_out ? R"("alphaMode": "MASK")" : R"("alphaMode": "BLEND")",
                    R"("doubleSided": true)"});
  }

  const Canvas& canvas = material.canvas;
  const int longest = std::max(canvas.size.width, canvas.size.height);
  const float half_width = 0.5F * canvas.size.width / longest;
  const float half_height = 0.5F * canvas.size.height / longest;
  // glTF allows no empty array.
  const std::string lists = images.empty()
                                ? ""
                                : absl::Substitute(kTextures, absl::StrJoin(textures, ", "),
                                                   absl::StrJoin(images, ",\n    "),
                                                   canvas.wrap_x ? kRepeat : kClampToEdge,
                                                   canvas.wrap_y ? kRepeat : kClampToEdge);
  return absl::Substitute(kDocument, material.name, absl::StrJoin(members, ",\n    "), lists,
                          absl::StrFormat("%.9g", half_width), absl::StrFormat("%.9g", half_height),
                          absl::Base64Escape(Vertices(half_width, half_height)));
}

}  // namespace texsynth
