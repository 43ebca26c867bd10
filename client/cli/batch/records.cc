#include "client/cli/batch/records.h"

#include <google/protobuf/util/message_differencer.h>

#include <algorithm>

#include "absl/strings/escaping.h"
#include "absl/strings/str_join.h"
#include "absl/strings/str_replace.h"
#include "absl/strings/str_split.h"
#include "absl/strings/strip.h"
#include "engine/runtime/status.h"
#include "proto/digest/sha256.h"
#include "server/service/recipe.h"

namespace texsynth::cli {
namespace {

// A record is this line, a line "DIGEST PATH" for each file, an empty line, and the job's message.
constexpr absl::string_view kHeading = "texsynth batch record 2\n";
constexpr char kRecord[] = ".job";
constexpr char kThumbnails[] = ".url";
// Only for telling what has changed since.
constexpr char kRecipe[] = ".recipe";

// `path` without the last number in its name that could be a variant's, if there are `variants`.
std::string SeriesOf(std::string path, int64_t variants) {
  for (size_t at = path.size(); variants > 1 && at-- > 0 && path[at] != '/';) {
    const size_t end = std::min(path.find_first_not_of("0123456789", at + 1), path.size());
    if (path[at] == '_' && end > at + 1 && (end == path.size() || path[end] == '.'))
      return path.erase(at, end - at);
  }
  return path;
}

// The names of the files, and the recipe's fields, that differ between the two.
std::vector<std::string> Changes(v1::Recipe before, v1::Recipe now) {
  std::vector<std::string> changes;
  const std::vector<server::ImageField> old_images = server::ImagesOf(before);
  for (const server::ImageField& field : server::ImagesOf(now)) {
    const auto old = std::ranges::find(old_images, field.path, &server::ImageField::path);
    if (old == old_images.end() || old->image->digest() == field.image->digest()) continue;
    if (std::ranges::count(changes, field.image->name()) == 0)
      changes.push_back(field.image->name());
    *old->image = *field.image;
  }
  const google::protobuf::Descriptor& type = *v1::Recipe::descriptor();
  for (int i = 0; i < type.field_count(); ++i) {
    const std::vector<const google::protobuf::FieldDescriptor*> field = {type.field(i)};
    if (!google::protobuf::util::MessageDifferencer().CompareWithFields(before, now, field, field))
      changes.push_back(absl::StrReplaceAll(field[0]->name(), {{"_", "-"}}));
  }
  return changes;
}

}  // namespace

Records::Records(Path folder, const Path& base)
    : folder_(std::move(folder)), base_(Canonical(base)) {
  std::error_code error;
  for (std::filesystem::directory_iterator entry(folder_, error), end; !error && entry != end;
       entry.increment(error)) {
    const std::string key = entry->path().stem().string();
    if (!IsSha256Hex(key) || entry->path().extension() != kRecord) continue;
    const auto& stored = stored_[key] = Parse(client::ReadFile(entry->path()).value_or(""));
    if (!stored) continue;
    digests_by_path_.insert(stored->digests.begin(), stored->digests.end());
    for (const auto& [path, digest] : stored->digests)
      by_series_.emplace(SeriesOf(path, stored->variants()), std::pair(key, path));
  }
}

std::optional<Records::Stored> Records::Parse(absl::string_view text) {
  const size_t gap = text.find("\n\n");
  if (gap == text.npos) return std::nullopt;
  absl::string_view lines = text.substr(0, gap);
  Stored stored;
  if (!absl::ConsumePrefix(&lines, kHeading) ||
      !stored.job.ParseFromString(std::string{text.substr(gap + 2)}) ||
      stored.job.outputs().empty()) {
    return std::nullopt;
  }
  for (const absl::string_view line : absl::StrSplit(lines, '\n')) {
    const std::pair<std::string, std::string> parts = absl::StrSplit(line, absl::MaxSplits(' ', 1));
    std::string path;
    if (!absl::CUnescape(parts.second, &path)) return std::nullopt;
    stored.digests[path] = parts.first;
  }
  return stored;
}

std::string Records::Relative(const Path& file) const {
  return Canonical(file).lexically_relative(base_).string();
}

bool Records::IsIntact(const std::string& relative, const std::string& digest) const {
  const absl::StatusOr<std::string> found = client::DigestFile(base_ / relative);
  return found.ok() && *found == digest;
}

bool Records::Made(const Path& file) const {
  const auto [first, last] = digests_by_path_.equal_range(Relative(file));
  return std::any_of(first, last,
                     [&](const auto& made) { return IsIntact(made.first, made.second); });
}

std::string Records::KeyOf(const v1::ListMethodsResponse& engine, const v1::Recipe& recipe,
                           const Destination& destination) const {
  std::string text = absl::StrCat(engine.version(), " pipeline/", engine.pipeline_revision());
  for (const v1::MethodInfo& method : engine.methods()) {
    absl::StrAppend(&text, " ", method.name(), "/", method.revision());
  }
  for (const Path& file : destination.expected()) {
    absl::StrAppend(&text, "\n", absl::CEscape(Relative(file)));
  }
  // A recipe has no map fields, so it always serializes to the same bytes.
  return Sha256Hex(absl::StrCat(text, "\n\n", recipe.SerializeAsString()));
}

std::optional<v1::Job> Records::FindCurrent(const std::string& key) const {
  const auto found = stored_.find(key);
  if (found == stored_.end() || !found->second) return std::nullopt;
  for (const auto& [path, digest] : found->second->digests) {
    if (!IsIntact(path, digest)) return std::nullopt;
  }
  return found->second->job;
}

std::string Records::WhyStale(const std::string& key, const v1::Recipe& recipe,
                              const std::vector<Path>& files) const {
  if (const auto found = stored_.find(key); found != stored_.end() && found->second) {
    for (const auto& [path, digest] : found->second->digests) {
      if (std::error_code ignored; !exists(base_ / path, ignored)) return path + " is missing";
      if (!IsIntact(path, digest)) return path + " was changed after it was made";
    }
    return "";
  }
  const auto [first, last] =
      by_series_.equal_range(SeriesOf(Relative(files[0]), recipe.variants()));
  if (first == last) return "it is new: there is no record of it";
  // Of several earlier forms, the nearest says most.
  std::optional<std::vector<std::string>> fewest;
  for (auto earlier = first; earlier != last; ++earlier) {
    const auto bytes = client::ReadFile(folder_ / (earlier->second.first + kRecipe));
    v1::Recipe before;
    if (!bytes.ok() || !before.ParseFromString(*bytes)) continue;
    const std::vector<std::string> changes = Changes(before, recipe);
    if (!fewest || changes.size() < fewest->size()) fewest = changes;
  }
  if (!fewest) return "its samples, its settings or texsynth have changed";
  if (fewest->empty()) return "texsynth or the names of its files have changed";
  return absl::StrJoin(*fewest, ", ") + (fewest->size() == 1 ? " has changed" : " have changed");
}

std::vector<Path> Records::OtherVariants(const std::vector<Path>& files, int64_t variants) const {
  std::set<std::string> current;
  // With the folder as the user spells it.
  std::map<std::string, Path> series;
  for (const Path& file : files)
    series[SeriesOf(*current.insert(Relative(file)).first, variants)] = file.parent_path();
  std::set<Path> others;
  for (const auto& [name, folder] : series) {
    const auto [first, last] = by_series_.equal_range(name);
    for (auto earlier = first; earlier != last; ++earlier) {
      const auto& [key, path] = earlier->second;
      if (!current.contains(path) && IsIntact(path, stored_.at(key)->digests.at(path)))
        others.insert(folder / Path(path).filename());
    }
  }
  return {others.begin(), others.end()};
}

absl::Status Records::Record(const std::string& key, const v1::Recipe& recipe, const v1::Job& job,
                             const std::vector<Path>& files) const {
  if (folder_.empty()) return absl::OkStatus();
  std::string text(kHeading);
  for (const Path& file : files) {
    TEXSYNTH_ASSIGN_OR_RETURN(const std::string digest, client::DigestFile(file));
    absl::StrAppend(&text, digest, " ", absl::CEscape(Relative(file)), "\n");
  }
  TEXSYNTH_RETURN_IF_ERROR(Write(key + kRecipe, recipe.SerializeAsString()));
  return Write(key + kRecord, absl::StrCat(text, "\n", job.SerializeAsString()));
}

std::vector<std::string> Records::FindThumbnails(const std::string& key) const {
  if (folder_.empty()) return {};
  const absl::StatusOr<std::string> text = client::ReadFile(folder_ / (key + kThumbnails));
  if (!text.ok()) return {};
  return absl::StrSplit(*text, '\n');
}

absl::Status Records::RecordThumbnails(const std::string& key,
                                       const std::vector<std::string>& urls) const {
  if (folder_.empty()) return absl::OkStatus();
  return Write(key + kThumbnails, absl::StrJoin(urls, "\n"));
}

void Records::Prune(const std::set<std::string>& keys, const std::vector<Path>& files) const {
  std::set<std::string> current;
  for (const Path& file : files) current.insert(Relative(file));
  for (const auto& [key, stored] : stored_) {
    if (keys.contains(key)) continue;
    const bool vouches =
        stored && std::ranges::any_of(stored->digests, [&](const auto& made) {
          return !current.contains(made.first) && IsIntact(made.first, made.second);
        });
    if (vouches) continue;
    std::error_code ignored;
    for (const char* extension : {kRecord, kThumbnails, kRecipe})
      remove(folder_ / (key + extension), ignored);
  }
}

absl::Status Records::Write(const std::string& name, const std::string& bytes) const {
  TEXSYNTH_RETURN_IF_ERROR(client::CreateParents(folder_ / name));
  return client::WriteFile(folder_ / name, bytes);
}

}  // namespace texsynth::cli
