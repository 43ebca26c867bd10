#include "engine/material/folder.h"

#include <fnmatch.h>

#include <algorithm>
#include <map>
#include <set>
#include <tuple>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_join.h"
#include "absl/strings/strip.h"
#include "engine/material/file_name.h"
#include "engine/material/names.h"

namespace texsynth {
namespace {

using Content = FolderEntry::Content;

constexpr absl::string_view kPreviewFolders =
    "preview previews thumb thumbs thumbnails render renders screenshot screenshots macosx";
constexpr absl::string_view kBackupExtensions = "bak backup old orig original tmp temp swp";
// The mipmapped copies that renderers leave beside a texture.
constexpr absl::string_view kCacheExtensions = "tx tex rat rstexbin tdl";
// After the name of the file that was copied: wall_albedo - Copy (2).png.
constexpr absl::string_view kCopyWords = "copy bak backup orig autosave";
constexpr size_t kNamesInWarning = 8;

std::string Extension(absl::string_view name) {
  const size_t dot = name.rfind('.');
  return dot == name.npos ? "" : absl::AsciiStrToLower(name.substr(dot + 1));
}

bool IsBackup(const std::string& name) {
  return name.ends_with('~') || name.starts_with('~') || name.ends_with('#') ||
         IsListed(Extension(name), kBackupExtensions);
}

// A tiled preview is three times as large as a thumbnail, or twelve times as large as a tile of
// one.
bool HasPreviewSize(const FolderEntry& entry) {
  constexpr int kLongestSide = 768;
  const auto fits = [](int side) { return side % 3 == 0 && side <= kLongestSide; };
  return entry.size && fits(entry.size->first) && fits(entry.size->second);
}

// One pass after another takes out the entries that are no maps.
class Sieve {
 public:
  Sieve(const std::vector<FolderEntry>& entries, const FolderOptions& options)
      : entries_(entries), options_(options) {}

  FolderContents Run() && {
    for (int i = 0; i < std::ssize(entries_); ++i) {
      // Such as the "._" twin that macOS leaves beside each file.
      if (entries_[i].chosen || !entries_[i].name.starts_with('.')) Admit(i);
    }
    DropEarlierOutputs();
    SkipCopies();
    SkipOtherFormats();
    SkipGpuCopies();
    const std::vector<MapName> names = Names();
    SkipWhere([&](size_t k) { return names[k].is_preview ? "a preview" : ""; });
    Group();
    std::ranges::sort(contents_.skipped, {}, &FolderContents::Skipped::entry);
    return std::move(contents_);
  }

 private:
  const FolderEntry& Kept(size_t k) const { return entries_[kept_[k]]; }

  std::vector<MapName> Names() const {
    std::vector<std::string> names(kept_.size());
    for (size_t k = 0; k < kept_.size(); ++k) names[k] = Kept(k).name;
    return ReadMapNames(names);
  }

  // `reason(k)` is why the k-th of the entries still kept is skipped, or "".
  template <typename Reason>
  void SkipWhere(Reason reason) {
    std::vector<int> rest;
    for (size_t k = 0; k < kept_.size(); ++k) {
      std::string why = Kept(k).chosen ? "" : reason(k);
      if (why.empty()) {
        rest.push_back(kept_[k]);
      } else {
        contents_.skipped.push_back({kept_[k], std::move(why)});
      }
    }
    kept_ = std::move(rest);
  }

  void Admit(int index) {
    const FolderEntry& entry = entries_[index];
    const auto skip = [&](std::string why) {
      contents_.skipped.push_back({index, std::move(why)});
    };
    if (entry.is_output && entry.content == Content::kOther) return;
    const std::string path = absl::StrCat(absl::StripSuffix(options_.path, "/"), "/", entry.name);
    if (IsExcluded(path, options_.exclude)) return skip("excluded");
    if (entry.content == Content::kFolder) {
      if (!options_.each) return skip("a folder");
      const bool previews = IsListed(FileName(entry.name).Key(), kPreviewFolders);
      return previews ? skip("a folder of previews") : contents_.subfolders.push_back(index);
    }
    if (!entry.chosen && entry.content == Content::kOther) return skip("not an image");
    if (!entry.chosen && IsBackup(entry.name)) return skip("a backup");
    kept_.push_back(index);
  }

  // Passes over the preview of an earlier run. It has the size of one, and neither the name nor the
  // size of a map.
  void DropEarlierOutputs() {
    if (std::ranges::none_of(entries_, &FolderEntry::is_output)) return;
    const std::vector<MapName> names = Names();
    std::vector<int> rest;
    for (size_t k = 0; k < kept_.size(); ++k) {
      const auto is_as_large = [&](int other) {
        return other != kept_[k] && entries_[other].size == Kept(k).size;
      };
      const auto is_map = [&] {
        return std::ranges::count(names, names[k].material, &MapName::material) > 1 &&
               !names[k].is_preview &&
               (names[k].named || names[k].role != Role::kOther ||
                std::ranges::any_of(kept_, is_as_large));
      };
      if (!Kept(k).is_output || !HasPreviewSize(Kept(k)) || is_map()) {
        rest.push_back(kept_[k]);
      }
    }
    kept_ = std::move(rest);
  }

  // A name that only adds to another's. Since brick_old or brick (2) may be textures of their own,
  // such endings count only after a word for a map.
  void SkipCopies() {
    const std::vector<MapName> maps = Names();
    std::map<std::string, size_t> by_stem;
    std::map<int, int> files_per_material;
    std::set<std::string> names;
    for (size_t k = 0; k < kept_.size(); ++k) {
      ++files_per_material[maps[k].material];
      names.insert(Kept(k).name);
      by_stem.emplace(FileName(Kept(k).name).stem(), k);
    }
    SkipWhere([&](size_t k) -> std::string {
      const FileName name(Kept(k).name);
      const std::string extension = Extension(Kept(k).name);
      // As in wall.png.001.
      const bool numbered = std::ranges::all_of(extension, absl::ascii_isdigit);
      if (numbered && name.stem() != Kept(k).name && names.contains(name.stem())) return "a backup";
      const std::vector<NameWord>& words = name.words();
      for (size_t w = words.size(); w-- > 1;) {
        const size_t end = words[w - 1].start + words[w - 1].text.size();
        const auto original = by_stem.find(name.stem().substr(0, end));
        const bool number = absl::ascii_isdigit(words[w].text[0]);
        if (original != by_stem.end()) {
          const bool doubtful = words[w].text == "old" || name.stem()[words[w].start - 1] == '(';
          const MapName& map = maps[original->second];
          const bool of_map = map.named && files_per_material[map.material] > 1;
          if (IsListed(words[w].text, kCopyWords) || (doubtful && of_map)) {
            return "a copy of " + map.file;
          }
        }
        if (!number) break;
      }
      return "";
    });
  }

  // Working files and caches are skipped, unless one is all that there is of some map. That one
  // stays, to be read or refused by name, so that no material comes out with a map missing.
  void SkipOtherFormats() {
    const auto is_cache = [&](size_t k) {
      return IsListed(Extension(Kept(k).name), kCacheExtensions);
    };
    const auto is_plain = [&](size_t k) {
      return Kept(k).content == Content::kImage && !is_cache(k);
    };
    const std::vector<MapName> names = Names();
    std::map<std::string, std::string> plain_by_stem;
    std::set<std::pair<int, Role>> plain_roles;
    for (size_t k = 0; k < kept_.size(); ++k) {
      if (!is_plain(k)) continue;
      plain_by_stem.emplace(absl::AsciiStrToLower(FileName(Kept(k).name).stem()), Kept(k).name);
      plain_roles.emplace(names[k].material, names[k].role);
    }
    if (plain_by_stem.empty()) return;
    SkipWhere([&](size_t k) -> std::string {
      if (is_plain(k)) return "";
      const std::string stem = absl::AsciiStrToLower(FileName(Kept(k).name).stem());
      const auto twin = plain_by_stem.find(stem);
      if (twin != plain_by_stem.end() && !is_cache(k)) return "a twin of " + twin->second;
      // Arnold's caches are named wall_albedo_sRGB_ACEScg.png.tx.
      const bool needed = twin == plain_by_stem.end() &&
                          !(is_cache(k) && stem.find('.') != stem.npos) &&
                          names[k].role != Role::kOther &&
                          !plain_roles.contains({names[k].material, names[k].role});
      return needed ? "" : is_cache(k) ? "a renderer's cache" : "in a format that is not read";
    });
  }

  // A DDS or KTX2 file beside another of the same map was compressed from that.
  void SkipGpuCopies() {
    const auto is_texture = [&](size_t k) { return IsListed(Extension(Kept(k).name), "dds ktx2"); };
    const std::vector<MapName> names = Names();
    const auto map_of = [&](size_t k) {
      return std::tuple(names[k].material, names[k].role, names[k].suffix);
    };
    std::map<std::tuple<int, Role, std::string>, std::string> sources;
    for (size_t k = 0; k < kept_.size(); ++k) {
      if (!is_texture(k)) sources.emplace(map_of(k), Kept(k).name);
    }
    SkipWhere([&](size_t k) {
      const auto source = sources.find(map_of(k));
      return is_texture(k) && source != sources.end() ? "a twin of " + source->second : "";
    });
  }

  void Group() {
    const std::vector<MapName> names = Names();
    std::vector<FolderContents::Material> materials;
    for (size_t k = 0; k < kept_.size(); ++k) {
      const size_t m = names[k].material;
      materials.resize(std::max(materials.size(), m + 1));
      materials[m].name = names[k].material_name;
      materials[m].maps.push_back(kept_[k]);
    }
    std::erase_if(materials, [](const auto& material) { return material.maps.empty(); });
    if (options_.each || materials.size() <= 1) {
      contents_.materials = std::move(materials);
      return;
    }
    Warn(materials);
    const auto largest = std::ranges::max_element(
        materials, {}, [](const auto& material) { return material.maps.size(); });
    if (materials.size() <= largest->maps.size()) SkipStrays(*largest, names);
    contents_.materials = {{largest->name, kept_}};
  }

  void Warn(const std::vector<FolderContents::Material>& materials) {
    std::vector<std::string> names;
    for (const FolderContents::Material& material : materials) {
      const auto is_chosen = [&](int index) { return entries_[index].chosen; };
      if (!std::ranges::all_of(material.maps, is_chosen)) names.push_back(material.name);
    }
    const size_t count = names.size();
    if (count < 2) return;
    names.resize(std::min(count, kNamesInWarning));
    contents_.warning = absl::StrCat(
        options_.path, " holds ", count, " materials or textures (", absl::StrJoin(names, ", "),
        count > names.size() ? " and more" : "",
        ") but is read as one material, with one layout; to make each by itself, add --each");
  }

  // A picture that shares neither name nor size with the material's maps is none of them.
  void SkipStrays(const FolderContents::Material& material, const std::vector<MapName>& names) {
    std::set<std::pair<int, int>> sizes;
    for (const int map : material.maps) {
      if (!entries_[map].size) return;
      sizes.insert(*entries_[map].size);
    }
    SkipWhere([&](size_t k) -> std::string {
      const auto& size = Kept(k).size;
      const bool stray =
          !names[k].named && names[k].role == Role::kOther && size && !sizes.contains(*size);
      return stray ? "its name and size are not those of a map of " + material.name : "";
    });
  }

  const std::vector<FolderEntry>& entries_;
  const FolderOptions& options_;
  // The entries that may still be maps.
  std::vector<int> kept_;
  FolderContents contents_;
};

}  // namespace

bool IsExcluded(const std::string& path, const std::vector<std::string>& patterns) {
  return std::ranges::any_of(patterns, [&](absl::string_view pattern) {
    const std::string glob(absl::StripSuffix(absl::StripPrefix(pattern, "./"), "/"));
    auto slashes = std::ranges::count(glob, '/');
    size_t start = path.size();
    while (start > 0 && (path[start - 1] != '/' || slashes-- > 0)) --start;
    return fnmatch(glob.c_str(), &path[start], FNM_PATHNAME | FNM_CASEFOLD) == 0;
  });
}

FolderContents ReadFolder(const std::vector<FolderEntry>& entries, const FolderOptions& options) {
  return Sieve(entries, options).Run();
}

}  // namespace texsynth
