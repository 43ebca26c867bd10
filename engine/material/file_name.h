// The grammar of one file's name: the material, a word for the map, then such things as the
// resolution. Which of a name's readings holds depends on the files beside it; see names.h.
#pragma once

#include <string>
#include <vector>

#include "absl/strings/string_view.h"
#include "engine/material/map_words.h"

namespace texsynth {

// One way to divide a name.
struct NameReading {
  // The material's words run together, without resolution or file type: the same for all its maps.
  std::string key;
  // The material as the name spells it. Empty for a name such as albedo.png.
  std::string material;
  // The word for the map, and what it means. Both are empty for the material's bare name.
  std::string word;
  MapWord meaning;
  // The words after that, without resolution or file type: "var1" in Oak_COL_VAR1_2K.
  std::string tail;
  // The word is not at the end of the name, where it usually is.
  bool is_early = false;
};

// The key for the words of both.
std::string JoinKeys(std::string first, const std::string& second);

class FileName {
 public:
  // Ignores the folder and the extension.
  explicit FileName(absl::string_view name);

  const std::string& stem() const { return stem_; }
  const std::vector<NameWord>& words() const { return words_; }

  // The words from `begin` up to `end` as a key; see NameReading.
  std::string Key(size_t begin, size_t end) const;
  std::string Key() const { return Key(0, words_.size()); }

  // Unreal's textures are named T_Material_Role.
  bool IsUnreal() const { return words_.size() >= 3 && words_[0].text == "t"; }

  // The last word that is no resolution, number or file type, or "".
  std::string LastWord() const;

  // The readings that have a word for the map, longest word first. A file that is `alone` needs a
  // word that cannot be part of a material's name, at the end of its own.
  std::vector<NameReading> Readings(bool alone) const;

 private:
  // Whether word `i` may follow the word for the map.
  bool IsTrailer(size_t i) const;
  // Adds the readings whose word ends just before word `end`. It may span several, as in nor_gl.
  void ReadBefore(size_t end, bool allow_weak, std::vector<NameReading>& readings) const;
  std::string Spelling(size_t begin, size_t end) const;

  std::string stem_;
  std::vector<NameWord> words_;
  // Whether each word belongs to a resolution, a bit depth or a file type.
  std::vector<bool> is_format_;
};

}  // namespace texsynth
