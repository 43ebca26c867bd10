#include "engine/material/role.h"

#include <algorithm>
#include <optional>

#include "absl/strings/ascii.h"
#include "absl/strings/str_join.h"
#include "absl/strings/str_split.h"
#include "engine/runtime/status.h"

namespace texsynth {
namespace {

// Lists are of lower-case words with spaces between them.
struct Spelling {
  Role role;
  absl::string_view name;
  absl::string_view words;
  // These also turn up in the names of materials, as in rusty_metal or tile_d.
  absl::string_view weak_words;
};

// Words of a normal map that do not say which way green points.
constexpr absl::string_view kUnsignedNormal = "normal normals nor nrm nrml norm nml nm n";

constexpr Spelling kSpellings[] = {
    // Listed so that their last word is not taken for the role.
    {Role::kOther, "other",
     "roughao specularcolor speccolor subsurfacecolor scatteringcolor sheencolor coatcolor "
     "transmissioncolor coatroughness sheenroughness bentnormal worldnormal worldspacenormal "
     "worldspacenormals metallicroughness roughnessmetallic",
     ""},
    {Role::kBaseColor, "base_color",
     "basecolor basecolour basemap albedo albedotransparency diffuse diff color colour maintex",
     "col alb dif base bc d c"},
    {Role::kNormalGl, "normal_gl",
     "normalgl normalopengl normalogl norgl nrmgl glnormal openglnormal normal normals nor nrm "
     "nrml nml",
     "norm nm n"},
    {Role::kNormalDx, "normal_dx", "normaldx normaldirectx nordx nrmdx dxnormal directxnormal", ""},
    {Role::kRoughness, "roughness", "roughness rgh", "rough r"},
    {Role::kMetallic, "metallic", "metallic metalness metalic metallicsmoothness metallicgloss",
     "metal met mtl mt m"},
    {Role::kHeight, "height", "height displacement disp displace parallax", "bump depth dp h"},
    {Role::kOcclusion, "occlusion", "ambientocclusion occlusion mixedao ao", "occ o"},
    {Role::kOpacity, "opacity", "opacity opacitymask transparency", "alpha op a"},
    {Role::kEmissive, "emissive", "emissive emission emissivecolor emissioncolor",
     "emit glow em e"},
    {Role::kOrm, "orm", "orm occlusionroughnessmetallic aoroughmetal", "arm"},
};

// What may follow the role: resolution, file type, variant and colour space.
constexpr absl::string_view kTrailers =
    "k x px bit bits map tex texture var v lod png jpg tif exr tga srgb linear raw";
constexpr absl::string_view kPreviewWords = "preview previews thumb thumbnail";
constexpr absl::string_view kPreviewEndings = "render sphere cube ball prev";

using Words = std::vector<std::string>;

bool Lists(absl::string_view list, absl::string_view word) {
  const auto words = absl::StrSplit(list, ' ', absl::SkipEmpty());
  return std::find(words.begin(), words.end(), word) != words.end();
}

// Splits at punctuation, between letters and digits, and inside camelCase.
Words Split(absl::string_view text) {
  Words words;
  char last = ' ';
  const auto is_punctuation = [](char c) {
    return absl::ascii_isascii(c) && !absl::ascii_isalnum(c);
  };
  for (const char c : text) {
    if (!is_punctuation(c)) {
      if (is_punctuation(last) || absl::ascii_isdigit(last) != absl::ascii_isdigit(c) ||
          (absl::ascii_islower(last) && absl::ascii_isupper(c))) {
        words.emplace_back();
      }
      words.back() += absl::ascii_tolower(c);
    }
    last = c;
  }
  return words;
}

Words WordsOfFile(absl::string_view name) {
  constexpr size_t kLongestName = 255;
  name = name.substr(name.find_last_of("/\\") + 1, kLongestName);
  Words words = Split(name.substr(0, name.rfind('.')));
  constexpr size_t kMostWords = 24;  // Bounds the time that absurd names take.
  if (words.size() > kMostWords) words.erase(words.begin(), words.end() - kMostWords);
  return words;
}

bool IsTrailer(const std::string& word) {
  return absl::ascii_isdigit(word[0]) || Lists(kTrailers, word);
}

struct Reading {
  Role role = Role::kOther;
  // The word that told the role; empty if none did.
  std::string word;
};

std::optional<Reading> ReadWord(const std::string& word, bool allow_weak) {
  for (const Spelling& spelling : kSpellings) {
    if (Lists(spelling.words, word) || (allow_weak && Lists(spelling.weak_words, word))) {
      return Reading{spelling.role, word};
    }
  }
  if (word.ends_with("map")) return ReadWord(word.substr(0, word.size() - 3), allow_weak);
  return std::nullopt;
}

// The longest role that ends just before word `end`; it may span words, as in nor_gl.
std::optional<Reading> ReadBefore(const Words& words, int end, bool allow_weak) {
  for (int begin = std::max(0, end - 4); begin < end; ++begin) {
    const std::string word = absl::StrJoin(words.begin() + begin, words.begin() + end, "");
    if (auto reading = ReadWord(word, allow_weak && begin == end - 1)) return reading;
  }
  return std::nullopt;
}

// Unreal's textures are named T_Material_Role.
bool IsUnreal(const Words& words) { return words.size() >= 3 && words[0] == "t"; }

size_t FilesWith(const std::vector<Words>& files, const std::string& word) {
  return std::count_if(files.begin(), files.end(), [&](const Words& words) {
    return std::find(words.begin(), words.end(), word) != words.end();
  });
}

Reading ReadFile(const Words& words, const std::vector<Words>& files) {
  const bool in_set = files.size() > 1;
  int end = static_cast<int>(words.size());
  // In Wood_COL_2K_METALNESS the last word names the workflow.
  if (in_set && end > 2 && words[end - 2] == "k" &&
      FilesWith(files, words[end - 1]) == files.size()) {
    --end;
  }
  for (; end > 0; --end) {
    if (auto reading = ReadBefore(words, end, in_set || IsUnreal(words))) return *reading;
    if (!IsTrailer(words[end - 1])) break;
  }
  if (!in_set || end == 0) return {};
  // A role run together with the material's name, as in BRICKNORMAL.
  const std::string& last = words[end - 1];
  for (size_t begin = 1; begin + 6 <= last.size(); ++begin) {
    if (auto reading = ReadWord(last.substr(begin), false)) return *reading;
  }
  // A role further forward, as in normal_brick, unless the word is part of the material's name.
  for (--end; end > 0; --end) {
    const auto reading = ReadBefore(words, end, false);
    if (reading && 2 * FilesWith(files, words[end - 1]) <= files.size()) return *reading;
  }
  return {};
}

// Whether the file bears the material's name alone, as Metal032 does beside Metal032_1K_Color.
bool IsBareName(const Words& words, const std::vector<Words>& files) {
  // Not so Brick_Normal beside Brick_Normal_OpenGL, or color beside color_2.
  if (ReadBefore(words, static_cast<int>(words.size()), false)) return false;
  return std::any_of(files.begin(), files.end(), [&](const Words& other) {
    return other.size() > words.size() && std::equal(words.begin(), words.end(), other.begin()) &&
           !ReadFile({other.begin() + words.size(), other.end()}, files).word.empty();
  });
}

bool IsNamedPreview(Words words, const std::vector<Words>& files) {
  while (!words.empty() && IsTrailer(words.back())) words.pop_back();
  return std::any_of(words.begin(), words.end(), [&](const std::string& word) {
    return (Lists(kPreviewWords, word) || (word == words.back() && Lists(kPreviewEndings, word))) &&
           FilesWith(files, word) < files.size();
  });
}

struct Verdicts {
  std::vector<Role> roles;
  std::vector<bool> previews;
};

Verdicts Judge(const std::vector<std::string>& names) {
  std::vector<Words> files(names.size());
  std::transform(names.begin(), names.end(), files.begin(), WordsOfFile);
  Verdicts verdicts{std::vector(names.size(), Role::kOther), std::vector(names.size(), false)};
  std::vector<size_t> bare;
  std::vector<size_t> unsigned_normals;
  bool has_color = false;
  bool has_gl = false;
  for (size_t i = 0; i < files.size(); ++i) {
    if (IsNamedPreview(files[i], files)) {
      verdicts.previews[i] = true;
    } else if (IsBareName(files[i], files)) {
      bare.push_back(i);
    } else {
      const Reading reading = ReadFile(files[i], files);
      verdicts.roles[i] = reading.role;
      has_color |= reading.role == Role::kBaseColor;
      if (Lists(kUnsignedNormal, reading.word)) {
        unsigned_normals.push_back(i);
      } else {
        has_gl |= reading.role == Role::kNormalGl;
      }
    }
  }
  // Unreal expects DirectX normals, and Substance exports them as Normal beside Normal_OpenGL.
  for (const size_t i : unsigned_normals) {
    if (has_gl || IsUnreal(files[i])) verdicts.roles[i] = Role::kNormalDx;
  }
  // Beside a colour map the bare name is ambientCG's render; without one it is the colour map.
  for (const size_t i : bare) {
    verdicts.previews[i] = has_color;
    if (!has_color) verdicts.roles[i] = Role::kBaseColor;
  }
  return verdicts;
}

}  // namespace

absl::string_view RoleName(Role role) {
  for (const Spelling& spelling : kSpellings) {
    if (spelling.role == role) return spelling.name;
  }
  return "other";
}

absl::StatusOr<Role> ParseRole(absl::string_view name) {
  const std::string word = absl::StrJoin(Split(name), "");
  if (word == "other") return Role::kOther;
  if (const auto reading = ReadWord(word, word.size() > 2)) return reading->role;
  const auto append_name = [](std::string* out, const Spelling& spelling) {
    absl::StrAppend(out, spelling.name);
  };
  return Invalid("unknown role \"", name, "\"; use one of ",
                 absl::StrJoin(kSpellings, ", ", append_name));
}

std::vector<Role> RolesFromFileNames(const std::vector<std::string>& names) {
  return Judge(names).roles;
}

std::vector<bool> PreviewsFromFileNames(const std::vector<std::string>& names) {
  return Judge(names).previews;
}

}  // namespace texsynth
