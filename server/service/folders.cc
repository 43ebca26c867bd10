#include "server/service/folders.h"

#include "engine/material/sample_names.h"
#include "engine/pipeline/folder_entry.h"
#include "engine/runtime/status.h"
#include "server/runtime/text.h"
#include "server/service/recipe.h"

namespace texsynth::server {
namespace {

constexpr int kMaxEntries = 10'000;
constexpr int kMaxPatterns = 64;
constexpr size_t kMaxPathBytes = 4096;
// A file system's 255 characters may each take three.
constexpr size_t kMaxNameBytes = 765;
// Keeps the response under 1 MiB.
constexpr size_t kMaxReasonBytes = 80;

absl::Status CheckLength(absl::string_view field, const std::string& text, size_t max_bytes) {
  if (text.size() <= max_bytes) return absl::OkStatus();
  return Invalid(field, " has ", text.size(), " bytes; use at most ", max_bytes);
}

absl::Status Check(const v1::ReadFolderRequest& request) {
  TEXSYNTH_RETURN_IF_ERROR(CheckKnownFields(request, "the request"));
  TEXSYNTH_RETURN_IF_ERROR(CheckLength("path", request.path(), kMaxPathBytes));
  if (request.entries_size() > kMaxEntries) {
    return Invalid("the folder has ", request.entries_size(), " entries; give at most ",
                   kMaxEntries);
  }
  if (request.exclude_size() > kMaxPatterns) {
    return Invalid("exclude has ", request.exclude_size(), " patterns; give at most ",
                   kMaxPatterns);
  }
  for (const std::string& pattern : request.exclude()) {
    TEXSYNTH_RETURN_IF_ERROR(CheckLength("a pattern of exclude", pattern, kMaxNameBytes));
  }
  for (const v1::FolderEntry& entry : request.entries()) {
    TEXSYNTH_RETURN_IF_ERROR(CheckLength("an entry's name", entry.name(), kMaxNameBytes));
  }
  return absl::OkStatus();
}

}  // namespace

absl::Status Answer(Replica& /*replica*/, const Tenant& /*tenant*/,
                    const v1::ReadFolderRequest& request, v1::ReadFolderResponse& response) {
  TEXSYNTH_RETURN_IF_ERROR(Check(request));
  std::vector<FolderEntry> entries;
  for (const v1::FolderEntry& given : request.entries()) {
    FolderEntry& entry = entries.emplace_back(ProbeEntry(given.name(), given.head()));
    if (given.is_folder()) entry.content = FolderEntry::Content::kFolder;
    entry.chosen = given.chosen();
    entry.is_output = given.is_output();
  }
  const FolderContents contents = ReadFolder(
      entries,
      {request.path(), {request.exclude().begin(), request.exclude().end()}, request.each()});
  for (const FolderContents::Material& material : contents.materials) {
    v1::ReadFolderResponse::Material& added = *response.add_materials();
    std::vector<std::string> names;
    for (const int map : material.maps) {
      added.add_maps(map);
      names.push_back(entries[map].name);
    }
    const std::vector<std::optional<Role>> undeclared(names.size());
    for (const MapName& name : ReadSampleNames(names, undeclared)) {
      added.add_roles(ToMessage(name.role));
    }
  }
  for (const FolderContents::Skipped& skipped : contents.skipped) {
    v1::ReadFolderResponse::Skipped& added = *response.add_skipped();
    added.set_entry(skipped.entry);
    added.set_reason(Printable(skipped.reason, kMaxReasonBytes));
  }
  response.mutable_subfolders()->Add(contents.subfolders.begin(), contents.subfolders.end());
  response.set_warning(Printable(contents.warning));
  return absl::OkStatus();
}

}  // namespace texsynth::server
