#include "engine/material/file_name.h"

#include "absl/strings/ascii.h"

namespace texsynth {
namespace {

// These bound the time that absurd names take.
constexpr size_t kMaxNameBytes = 255;
constexpr size_t kMaxWords = 24;

// As in Occlusion_Roughness_Metallic_Map.
constexpr size_t kMaxWordsForMap = 4;
// A shorter word at the end of another is likely chance, as "diff" is in Cardiff.
constexpr size_t kMinRunTogetherLetters = 6;

constexpr absl::string_view kFormatWords =
    "png jpg jpeg tif tiff exr tga webp srgb hires map tex texture 256 512 1024 2048 4096 8192";
constexpr absl::string_view kUnits = "k px bit bits";
constexpr absl::string_view kVariantWords = "var variant v lod linear raw";
// In Oak_COL_2K_METALNESS, the last word is Poliigon's name for the workflow.
constexpr absl::string_view kWorkflows = "metalness specular";

bool IsNumber(absl::string_view word) { return !word.empty() && absl::ascii_isdigit(word[0]); }

bool IsFormatWord(const std::vector<NameWord>& words, size_t i) {
  const auto word = [&](size_t at) -> absl::string_view {
    return at < words.size() ? words[at].text : absl::string_view();
  };
  const auto is_amount = [&](size_t at) {
    return IsNumber(word(at)) && IsListed(word(at + 1), kUnits);
  };
  const auto is_size = [&](size_t at) {
    return IsNumber(word(at)) && word(at + 1) == "x" && IsNumber(word(at + 2));
  };
  return IsListed(word(i), kFormatWords) || is_amount(i) || is_amount(i - 1) || is_size(i) ||
         is_size(i - 1) || is_size(i - 2);
}

}  // namespace

std::string JoinKeys(std::string first, const std::string& second) {
  // Keeps wall_1_2 apart from wall_12.
  if (!first.empty() && absl::ascii_isdigit(first.back()) && IsNumber(second)) first += '_';
  first += second;
  return first;
}

FileName::FileName(absl::string_view name) {
  name = name.substr(name.find_last_of("/\\") + 1, kMaxNameBytes);
  stem_ = std::string{name.substr(0, name.rfind('.'))};
  words_ = SplitWords(stem_);
  if (words_.size() > kMaxWords) words_.erase(words_.begin(), words_.end() - kMaxWords);
  for (size_t i = 0; i < words_.size(); ++i) is_format_.push_back(IsFormatWord(words_, i));
}

bool FileName::IsTrailer(size_t i) const {
  const std::string& word = words_[i].text;
  return is_format_[i] || IsNumber(word) || IsListed(word, kVariantWords);
}

std::string FileName::Key(size_t begin, size_t end) const {
  std::string key;
  for (size_t i = begin; i < end; ++i) {
    if (!is_format_[i]) key = JoinKeys(std::move(key), words_[i].text);
  }
  return key;
}

std::string FileName::Spelling(size_t begin, size_t end) const {
  while (end > begin && is_format_[end - 1]) --end;
  if (begin == end) return "";
  const size_t start = words_[begin].start;
  return stem_.substr(start, words_[end - 1].start + words_[end - 1].text.size() - start);
}

std::string FileName::LastWord() const {
  for (size_t end = words_.size(); end > 0; --end) {
    if (!IsTrailer(end - 1)) return words_[end - 1].text;
  }
  return "";
}

void FileName::ReadBefore(size_t end, bool allow_weak, std::vector<NameReading>& readings) const {
  for (size_t begin = end - std::min(end, kMaxWordsForMap); begin < end; ++begin) {
    std::string word;
    for (size_t i = begin; i < end; ++i) word += words_[i].text;
    const MapWord meaning = FindMapWord(word);
    const bool one_word = begin + 1 == end || (begin + 2 == end && words_[end - 1].text == "map");
    if (meaning.kind == nullptr || (meaning.weak && !(allow_weak && one_word))) continue;
    readings.push_back({Key(0, begin), Spelling(0, begin), word, meaning, Key(end, words_.size())});
  }
}

std::vector<NameReading> FileName::Readings(bool alone) const {
  const bool allow_weak = !alone || IsUnreal();
  std::vector<NameReading> readings;
  const auto read_last = [&](size_t end) {
    for (const size_t before = readings.size(); end > 0; --end) {
      ReadBefore(end, allow_weak, readings);
      if (readings.size() > before || !IsTrailer(end - 1)) break;
    }
    return end;
  };
  const size_t count = words_.size();
  if (count > 2 && is_format_[count - 2] && IsListed(words_.back().text, kWorkflows)) {
    read_last(count - 1);
    for (NameReading& reading : readings) {
      reading.tail.resize(reading.tail.size() - words_.back().text.size());
    }
  }
  // A letter after a word for the map names a variant, as in wall_albedo_a.
  if (count > 2 && words_.back().text.size() == 1 && !IsTrailer(count - 1)) {
    ReadBefore(count - 1, /*allow_weak=*/false, readings);
    std::erase_if(readings,
                  [](const NameReading& r) { return r.meaning.kind->role == Role::kOther; });
    if (!readings.empty()) return readings;
  }
  const size_t end = read_last(count);
  if (!readings.empty() || alone || end == 0) return readings;

  // The word is run together with the material's name, as in BRICKNORMAL.
  const NameWord& last = words_[end - 1];
  for (size_t cut = 1; cut + kMinRunTogetherLetters <= last.text.size(); ++cut) {
    const MapWord meaning = FindMapWord(last.text.substr(cut));
    if (meaning.kind == nullptr || meaning.weak) continue;
    return {{Key(0, end - 1) + last.text.substr(0, cut), stem_.substr(0, last.start + cut),
             last.text.substr(cut), meaning, Key(end, count)}};
  }
  // The word stands further forward, as in normal_brick or wall_normal_final.
  for (size_t early = end - 1; early > 0 && readings.empty(); --early) {
    ReadBefore(early, /*allow_weak=*/false, readings);
    for (NameReading& reading : readings) {
      reading.is_early = true;
      if (!reading.key.empty()) continue;
      reading.key = std::exchange(reading.tail, "");
      reading.material = Spelling(early, count);
    }
  }
  return readings;
}

}  // namespace texsynth
