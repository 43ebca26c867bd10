// The words by which tools and stores say, in a file's name, what a map holds.
#pragma once

#include <string>
#include <vector>

#include "absl/strings/string_view.h"
#include "engine/material/role.h"

namespace texsynth {

struct NameWord {
  // The word in lower case.
  std::string text;
  // Where it starts in the name, in bytes.
  size_t start = 0;
};

// Splits at punctuation, between letters and digits, and inside camelCase.
std::vector<NameWord> SplitWords(absl::string_view name);

// One kind of map. Lists are of lower-case words with spaces between them.
struct MapKind {
  Role role;
  // The first word names the kind.
  absl::string_view words;
  // These also turn up in the names of materials, as in rusty_metal or tile_d.
  absl::string_view weak_words = {};
  // A packed map has a letter for each channel: c colour, n normal, h height, r roughness, g gloss,
  // m metallic, o occlusion, a opacity, and - for anything else.
  absl::string_view packing = {};

  absl::string_view name() const { return words.substr(0, words.find(' ')); }
};

struct MapWord {
  // Null if the word says nothing.
  const MapKind* kind = nullptr;
  bool weak = false;
};

// `word` is in lower case, has no separators, and may end in "map".
MapWord FindMapWord(absl::string_view word);

// Whether `word` is one of those in `list`, which has spaces between them.
bool IsListed(absl::string_view word, absl::string_view list);

}  // namespace texsynth
