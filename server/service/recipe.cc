#include "server/service/recipe.h"

#include <functional>

#include "engine/material/sample_names.h"
#include "engine/runtime/status.h"
#include "proto/digest/sha256.h"
#include "server/service/methods.h"

namespace texsynth::server {
namespace {

// The API's enums are the engine's, with "unspecified" put first. Format alone differs: the API
// lacks the two that are only read.
constexpr int kUnwrittenFormats = 2;
static_assert(v1::Role_MAX == v1::ROLE_ORM && v1::ROLE_ORM == static_cast<int>(Role::kOrm) + 1);
static_assert(v1::FORMAT_EXR == static_cast<int>(Format::kExr) + 1);
static_assert(v1::FORMAT_DDS == static_cast<int>(Format::kDds) + 1 - kUnwrittenFormats);
static_assert(v1::Format_MAX == v1::FORMAT_KTX2 &&
              v1::FORMAT_KTX2 == static_cast<int>(Format::kKtx2) + 1 - kUnwrittenFormats);
static_assert(v1::Compression_MAX == v1::COMPRESSION_BC7 &&
              v1::COMPRESSION_BC7 == static_cast<int>(Compression::kBc7) + 1);
static_assert(v1::Pack_MAX == v1::PACK_GODOT &&
              v1::PACK_GODOT == static_cast<int>(Packing::kGodot) + 1);
static_assert(v1::Tiling_MAX == v1::TILING_BOTH &&
              v1::TILING_BOTH == static_cast<int>(Tiling::kBoth) + 1);
static_assert(v1::Tileset_MAX == v1::TILESET_TERRAIN &&
              v1::TILESET_TERRAIN == static_cast<int>(Tileset::kTerrain) + 1);
static_assert(v1::Effort_MAX == v1::EFFORT_BEST &&
              v1::EFFORT_BEST == static_cast<int>(EffortLevel::kBest) + 1);
static_assert(v1::Mirror_MAX == v1::MIRROR_BOTH &&
              v1::MIRROR_BOTH == static_cast<int>(Mirror::kBoth) + 1);

template <typename Engine, typename Api>
absl::Status ReadEnum(absl::string_view field, Api value, std::optional<Engine>& result) {
  const auto& type = *google::protobuf::GetEnumDescriptor<Api>();
  int number = value;
  if (type.FindValueByNumber(number) == nullptr) {
    return Invalid(field, " is ", number, ", which is no value of ", type.full_name(),
                   "; use one from 0 to ", type.value_count() - 1);
  }
  if (std::is_same_v<Engine, Format> && number > v1::FORMAT_EXR) number += kUnwrittenFormats;
  if (number != 0) result = static_cast<Engine>(number - 1);
  return absl::OkStatus();
}

// Reads the list `field`, whose entries each give one role the value that `value_of` finds in them.
template <typename Entries, typename Value, typename ValueOf>
absl::Status ReadByRole(absl::string_view field, const Entries& entries, const ValueOf& value_of,
                        std::map<Role, Value>& values) {
  for (const auto& entry : entries) {
    std::optional<Role> role;
    TEXSYNTH_RETURN_IF_ERROR(ReadEnum(absl::StrCat("a role in ", field), entry.role(), role));
    if (!role) return Invalid("a role in ", field, " is unspecified; say which role it is for");
    TEXSYNTH_ASSIGN_OR_RETURN(const Value value, absl::StatusOr<Value>(value_of(entry)));
    if (!values.emplace(*role, value).second) {
      return Invalid(field, " has ", RoleName(*role), " twice; give each role once");
    }
  }
  return absl::OkStatus();
}

absl::StatusOr<Compression> CompressionOf(const v1::RoleCompression& entry) {
  constexpr absl::string_view kField = "a compression in role_compressions";
  std::optional<Compression> compression;
  TEXSYNTH_RETURN_IF_ERROR(ReadEnum(kField, entry.compression(), compression));
  if (!compression) return Invalid(kField, " is unspecified; choose one, or leave its role out");
  return *compression;
}

// Reads which maps are added, and how all are named and packed.
absl::Status ReadOutputs(const v1::Recipe& recipe, Request& request) {
  for (const int number : recipe.derive()) {
    std::optional<Role> role;
    TEXSYNTH_RETURN_IF_ERROR(ReadEnum("a role in derive", static_cast<v1::Role>(number), role));
    if (!role) return Invalid("a role in derive is unspecified; say which map to derive");
    request.derive.push_back(*role);
  }
  if (recipe.has_relief()) request.relief = recipe.relief();
  if (recipe.has_delight()) request.delight = recipe.delight();
  TEXSYNTH_RETURN_IF_ERROR(ReadByRole("constants", recipe.constants(),
                                      std::mem_fn(&v1::RoleConstant::value), request.constants));
  request.name = recipe.name();
  for (const v1::ChannelPacking& packing : recipe.channels()) {
    request.channels.push_back(
        {packing.suffix(), {packing.channels().begin(), packing.channels().end()}});
  }
  return ReadByRole("role_compressions", recipe.role_compressions(), CompressionOf,
                    request.role_compressions);
}

}  // namespace

std::vector<ImageField> ImagesOf(v1::Recipe& recipe) {
  std::vector<ImageField> fields;
  const auto add_all = [&](const std::string& path, auto& images) {
    for (int i = 0; i < images.size(); ++i)
      fields.push_back({absl::StrCat(path, "[", i, "]"), images.Mutable(i)});
  };
  for (int s = 0; s < recipe.samples_size(); ++s) {
    v1::Sample& sample = *recipe.mutable_samples(s);
    const std::string path = absl::StrCat("samples[", s, "].");
    for (int m = 0; m < sample.maps_size(); ++m) {
      fields.push_back(
          {absl::StrCat(path, "maps[", m, "].image"), sample.mutable_maps(m)->mutable_image()});
    }
    if (sample.has_mask()) fields.push_back({path + "mask", sample.mutable_mask()});
    if (sample.has_guide()) fields.push_back({path + "guide", sample.mutable_guide()});
    add_all(path + "more_guides", *sample.mutable_more_guides());
  }
  if (recipe.has_target()) fields.push_back({"target", recipe.mutable_target()});
  if (recipe.has_fill_mask()) fields.push_back({"fill_mask", recipe.mutable_fill_mask()});
  if (recipe.has_mapping()) fields.push_back({"mapping", recipe.mutable_mapping()});
  if (recipe.has_cells()) fields.push_back({"cells", recipe.mutable_cells()});
  if (recipe.has_match_color()) fields.push_back({"match_color", recipe.mutable_match_color()});
  add_all("more_targets", *recipe.mutable_more_targets());
  for (int i = 0; i < recipe.direction_size(); ++i) {
    if (v1::Direction& direction = *recipe.mutable_direction(i); direction.has_flow_map())
      fields.push_back({absl::StrCat("direction[", i, "].flow_map"), direction.mutable_flow_map()});
  }
  return fields;
}

absl::Status CheckKnownFields(const google::protobuf::Message& message, const std::string& path) {
  const auto& reflection = *message.GetReflection();
  if (const auto& unknown = reflection.GetUnknownFields(message); !unknown.empty()) {
    return Invalid(path, " has a field number ", unknown.field(0).number(),
                   ", which this server does not know; leave it out, or use a newer server");
  }
  std::vector<const google::protobuf::FieldDescriptor*> fields;
  reflection.ListFields(message, &fields);
  for (const auto* field : fields) {
    if (field->message_type() == nullptr) continue;
    const std::string inner = absl::StrCat(path, ".", field->name());
    if (!field->is_repeated()) {
      TEXSYNTH_RETURN_IF_ERROR(CheckKnownFields(reflection.GetMessage(message, field), inner));
      continue;
    }
    for (int i = 0; i < reflection.FieldSize(message, field); ++i) {
      TEXSYNTH_RETURN_IF_ERROR(CheckKnownFields(reflection.GetRepeatedMessage(message, field, i),
                                                absl::StrCat(inner, "[", i, "]")));
    }
  }
  return absl::OkStatus();
}

absl::StatusOr<Request> ToRequest(const v1::Recipe& recipe, const ImageBytes& images) {
  const auto file = [&](const v1::Image& image) {
    return ImageFile{image.name(), images.at(image.digest())};
  };
  Request request;
  for (const v1::Sample& sample : recipe.samples()) {
    SampleFiles& files = request.samples.emplace_back();
    for (const v1::Map& map : sample.maps()) {
      MapFile& entry = files.maps.emplace_back(MapFile{file(map.image())});
      TEXSYNTH_RETURN_IF_ERROR(ReadEnum("a map's role", map.role(), entry.role));
      TEXSYNTH_RETURN_IF_ERROR(ReadEnum("a map's format", map.format(), entry.format));
    }
    if (sample.has_mask()) files.mask = file(sample.mask());
    if (sample.has_guide()) files.guide = file(sample.guide());
    files.guide_color = sample.guide_color();
    for (const v1::Image& guide : sample.more_guides()) files.more_guides.push_back(file(guide));
  }
  if (recipe.has_size()) {
    request.width = recipe.size().width();
    request.height = recipe.size().height();
  }
  TEXSYNTH_RETURN_IF_ERROR(ReadEnum("tiling", recipe.tiling(), request.tiling));
  request.seed = recipe.seed();
  request.method = MethodName(recipe.method());
  TEXSYNTH_ASSIGN_OR_RETURN(request.options, ReadOptions(recipe.method()));
  if (recipe.has_target()) request.target = file(recipe.target());
  if (recipe.has_fill_mask()) request.fill_mask = file(recipe.fill_mask());
  request.fill_transparent = recipe.fill_transparent();
  request.make_tileable = recipe.make_tileable();
  if (recipe.has_variants()) request.variants = recipe.variants();
  TEXSYNTH_RETURN_IF_ERROR(ReadByRole("weights", recipe.weights(),
                                      std::mem_fn(&v1::RoleWeight::weight), request.weights));
  TEXSYNTH_RETURN_IF_ERROR(ReadEnum("format", recipe.format(), request.format));
  request.tiled_preview = recipe.tiled_preview();
  TEXSYNTH_RETURN_IF_ERROR(ReadEnum("mirror", recipe.mirror(), request.mirror));
  request.rotate = recipe.rotate();
  request.save_mapping = recipe.save_mapping();
  if (recipe.has_mapping()) request.mapping = file(recipe.mapping());
  request.save_cells = recipe.save_cells();
  if (recipe.has_cells()) request.cells = file(recipe.cells());
  TEXSYNTH_RETURN_IF_ERROR(ReadEnum("effort", recipe.effort(), request.effort));
  request.fault_map = recipe.fault_map();
  if (recipe.has_max_faults()) request.max_faults = recipe.max_faults();
  request.convert_color = recipe.convert_color();
  request.photo = recipe.photo();
  for (const v1::Position& at : recipe.corners()) request.corners.push_back({at.x(), at.y()});
  request.fill_grow = recipe.fill_grow();
  request.extend = recipe.extend();
  if (recipe.has_transfer()) request.transfer = recipe.transfer();
  TEXSYNTH_RETURN_IF_ERROR(ReadEnum("compression", recipe.compression(), request.compression));
  request.no_mipmaps = recipe.no_mipmaps();
  TEXSYNTH_RETURN_IF_ERROR(ReadEnum("pack", recipe.pack(), request.pack));
  TEXSYNTH_RETURN_IF_ERROR(ReadEnum("tileset", recipe.tileset(), request.tileset));
  request.convert = recipe.convert();
  request.scale.assign(recipe.scale().begin(), recipe.scale().end());
  request.angle.assign(recipe.angle().begin(), recipe.angle().end());
  for (const v1::Direction& direction : recipe.direction()) {
    DirectionFile& entry = request.direction.emplace_back(DirectionFile{.path = direction.path()});
    if (direction.has_flow_map()) entry.flow_map = file(direction.flow_map());
  }
  request.layer_height.assign(recipe.layer_height().begin(), recipe.layer_height().end());
  if (recipe.has_transition()) request.transition = recipe.transition();
  request.save_layers = recipe.save_layers();
  if (recipe.has_match_color()) request.match_color = file(recipe.match_color());
  for (const v1::Image& target : recipe.more_targets())
    request.more_targets.push_back(file(target));
  request.guide_weight.assign(recipe.guide_weight().begin(), recipe.guide_weight().end());
  TEXSYNTH_RETURN_IF_ERROR(ReadOutputs(recipe, request));
  return request;
}

std::vector<std::string> SampleNames(const v1::Recipe& recipe) {
  std::vector<std::string> result;
  for (const v1::Sample& sample : recipe.samples()) {
    std::vector<std::string> names;
    std::vector<std::optional<Role>> roles;
    for (const v1::Map& map : sample.maps()) {
      names.push_back(map.image().name());
      ReadEnum("role", map.role(), roles.emplace_back()).IgnoreError();
    }
    if (!names.empty()) result.push_back(names[MainMapIndex(ReadSampleNames(names, roles))]);
  }
  return result;
}

std::string CacheKey(const std::string& recipe, const std::string& revision) {
  return Sha256Hex(absl::StrCat(TEXSYNTH_VERSION, "\n", revision, "\n", recipe));
}

v1::Role ToMessage(Role role) { return static_cast<v1::Role>(static_cast<int>(role) + 1); }

v1::Format ToMessage(Format format) {
  const int skipped = format > Format::kExr ? kUnwrittenFormats : 0;
  return static_cast<v1::Format>(static_cast<int>(format) + 1 - skipped);
}

v1::SampleReport ToMessage(const SampleReport& report) {
  v1::SampleReport message;
  message.set_structure(report.structure);
  message.mutable_periods()->Add(report.periods.begin(), report.periods.end());
  message.set_cells(report.cells);
  message.set_tiles_x(report.tiles_x);
  message.set_tiles_y(report.tiles_y);
  for (const Position& corner : report.corners) {
    v1::Position& at = *message.add_corners();
    at.set_x(corner.x);
    at.set_y(corner.y);
  }
  message.set_light_ratio(report.light_ratio);
  message.set_cell_confidence(report.cell_confidence);
  return message;
}

v1::Report ToMessage(const Report& report) {
  v1::Report message;
  for (const SampleReport& sample : report.samples) *message.add_samples() = ToMessage(sample);
  message.set_stretch_x(report.stretch_x);
  message.set_stretch_y(report.stretch_y);
  message.set_seam_error(report.seam_error);
  message.set_broken_share(report.broken_share);
  message.set_angle(report.angle);
  message.set_fault_share(report.fault_share);
  for (const FaultReport& fault : report.faults) {
    v1::Fault& entry = *message.add_faults();
    entry.set_kind(fault.kind);
    entry.set_share(fault.share);
  }
  message.set_too_faulty(report.too_faulty);
  message.set_retries(report.retries);
  return message;
}

}  // namespace texsynth::server
