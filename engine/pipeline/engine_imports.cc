#include "engine/pipeline/engine_imports.h"

#include <algorithm>
#include <bit>

#include "absl/strings/str_cat.h"

namespace texsynth {
namespace {

bool IsColor(const FilePlan& file) {
  return file.name.role == Role::kBaseColor || file.name.role == Role::kEmissive;
}

std::string Unread(absl::string_view engine, const FilePlan& file) {
  return absl::StrCat(engine, " imports no ", FormatName(file.format), "; use the format png");
}

std::string UnrealWarning(const FilePlan& file) {
  if (file.format == Format::kKtx2 || file.format == Format::kWebp) return Unread("Unreal", file);
  if (file.format != Format::kDds || file.compression == Compression::kNone) return "";
  return "Unreal imports no compressed DDS, and compresses textures itself; use the format png";
}

std::string UnityWarning(const FilePlan& file) {
  if (file.format == Format::kKtx2 || file.format == Format::kWebp) return Unread("Unity", file);
  if (file.format != Format::kDds || file.compression != Compression::kBc7) return "";
  return "Unity imports BC7 upside down; leave the compression out, or use bc1 or bc3";
}

std::string GodotWarning(const FilePlan& file, bool has_mipmaps) {
  if (file.format == Format::kTiff) return Unread("Godot", file);
  const bool has_floats = CV_MAT_DEPTH(file.type) == CV_32F;
  if (file.format == Format::kKtx2 && file.compression == Compression::kNone && !IsColor(file) &&
      !has_floats && file.name.role != Role::kHeight && CV_MAT_CN(file.type) > 1) {
    return "Godot loads no uncompressed 8-bit RGBA from KTX2 unless it is sRGB; leave the "
           "compression out, or use the format dds";
  }
  if (file.format != Format::kDds) return "";
  const auto is_power_of_two = [](unsigned side) { return std::has_single_bit(side); };
  if (has_mipmaps && !(is_power_of_two(file.size.width) && is_power_of_two(file.size.height))) {
    return "Godot needs version 4.5 for the mipmaps of a DDS whose sides are not powers of two; "
           "for an older one, use such a size or the format png";
  }
  return IsColor(file) && (!has_floats || file.compression)
             ? "Godot needs version 4.4 for a DDS of sRGB colour; for an older one, use the format "
               "png"
             : "";
}

}  // namespace

void FitToEngine(Packing packing, FilePlan& file) {
  // Unreal takes all 16-bit colour to be linear.
  if (packing == Packing::kUnreal && IsColor(file)) file.in_place_of_16_bits = CV_8U;
  if ((packing == Packing::kUnity || packing == Packing::kGodot) && IsTexture(file.format)) {
    // Both load floats, and only height needs the precision.
    file.in_place_of_16_bits = file.name.role == Role::kHeight ? CV_32F : CV_8U;
  }
  file.avoids_bc7 = packing == Packing::kUnity && file.format == Format::kDds;
}

std::vector<std::string> ImportWarnings(const Request& request,
                                        const std::vector<FilePlan>& files) {
  std::vector<std::string> warnings;
  for (const FilePlan& file : files) {
    std::string warning = request.pack == Packing::kUnreal  ? UnrealWarning(file)
                          : request.pack == Packing::kUnity ? UnityWarning(file)
                          : request.pack == Packing::kGodot
                              ? GodotWarning(file, !request.no_mipmaps)
                              : "";
    if (!warning.empty() && std::ranges::count(warnings, warning) == 0) {
      warnings.push_back(std::move(warning));
    }
  }
  return warnings;
}

}  // namespace texsynth
