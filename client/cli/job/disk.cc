#include "client/cli/job/disk.h"

#include <fnmatch.h>
#include <sys/stat.h>

#include <set>

#include "engine/pipeline/folder_entry.h"
#include "engine/runtime/status.h"

namespace texsynth::cli {
namespace {

Path OrHere(const Path& folder) { return folder.empty() ? "." : folder; }

}  // namespace

Path Canonical(const Path& path) {
  std::error_code error;
  const Path whole = absolute(client::FollowLinks(OrHere(path)), error);
  Path resolved = weakly_canonical(whole, error);
  if (error) resolved = whole.lexically_normal();
  return resolved.has_filename() ? resolved : resolved.parent_path();
}

std::string FileId(const Path& path) {
  if (struct stat info{};
      stat(path.c_str(), &info) == 0 && S_ISREG(info.st_mode) && info.st_nlink > 1) {
    return absl::StrCat(info.st_dev, ":", info.st_ino);
  }
  return Canonical(path).string();
}

void Disk::Expect(const std::vector<Path>& files) {
  expected_.clear();
  for (const Path& file : files) {
    Path path = Canonical(file.parent_path()) / file.filename();
    for (bool folder = false; path.has_filename(); path = path.parent_path(), folder = true) {
      expected_[path.parent_path()][path.filename().string()] = folder;
    }
  }
}

bool Disk::Exists(const Path& path) const {
  if (std::error_code ignored; exists(path, ignored)) return true;
  const Path canonical = Canonical(path);
  const auto folder = expected_.find(canonical.parent_path());
  return folder != expected_.end() && folder->second.contains(canonical.filename().string());
}

bool Disk::IsFolder(const Path& path) const {
  std::error_code ignored;
  if (exists(path, ignored)) return is_directory(path, ignored);
  return expected_.contains(Canonical(path));
}

FolderEntry Disk::EntryOf(const Path& path) {
  const std::string name = path.filename().string();
  if (IsFolder(path)) return {name, FolderEntry::Content::kFolder};
  if (const auto folder = expected_.find(Canonical(path.parent_path()));
      folder != expected_.end() && folder->second.contains(name)) {
    return ProbeEntry(name, "");
  }
  const auto [entry, added] = entries_.try_emplace(path);
  if (added) {
    std::string head;
    client::ReadPieces(path, kEntryHeadBytes, [&](absl::string_view piece) {
      head = std::string{piece};
      return false;
    }).IgnoreError();
    entry->second = ProbeEntry(name, head);
  }
  return entry->second;
}

absl::StatusOr<std::vector<std::string>> Disk::Names(const Path& folder) const {
  std::set<std::string> names;
  std::error_code error;
  for (std::filesystem::directory_iterator entry(OrHere(folder), error), end;
       !error && entry != end; entry.increment(error)) {
    names.insert(entry->path().filename().string());
  }
  if (const auto expected = expected_.find(Canonical(folder)); expected != expected_.end()) {
    for (const auto& entry : expected->second) names.insert(entry.first);
  } else if (error) {
    return Invalid("cannot read the folder ", folder.string(), ": ", error.message());
  }
  return std::vector(names.begin(), names.end());
}

absl::StatusOr<std::vector<FolderEntry>> Disk::List(const Path& folder, const Filter& ignores) {
  TEXSYNTH_ASSIGN_OR_RETURN(const std::vector<std::string> names, Names(folder));
  std::vector<FolderEntry> entries;
  for (const std::string& name : names) {
    if (!ignores(folder / name)) entries.push_back(EntryOf(folder / name));
  }
  return entries;
}

void Disk::AddFolders(const Path& folder, const Filter& ignores, std::vector<Path>& folders) const {
  folders.push_back(folder);
  for (const std::string& name : Names(folder).value_or(std::vector<std::string>())) {
    const Path path = folder / name;
    // As in the shell, ** follows no link, which could lead back.
    if (std::error_code ignored;
        !name.starts_with('.') && IsFolder(path) && !is_symlink(path, ignored) && !ignores(path)) {
      AddFolders(path, ignores, folders);
    }
  }
}

std::vector<Path> Disk::Match(const Path& pattern, const Filter& ignores) const {
  const auto is_pattern = [](const Path& path) {
    return path.native().find_first_of("*?[") != std::string::npos;
  };
  std::vector<Path> matches = {{}};
  bool any_pattern = false;
  for (const Path& part : pattern) {
    std::vector<Path> longer;
    for (const Path& folder : matches) {
      if (!is_pattern(part) || Exists(folder / part)) {
        if (!any_pattern || Exists(folder / part)) longer.push_back(folder / part);
        continue;
      }
      any_pattern = true;
      if (part == "**") {
        AddFolders(folder, ignores, longer);
        continue;
      }
      for (const std::string& name : Names(folder).value_or(std::vector<std::string>())) {
        if (fnmatch(part.c_str(), name.c_str(), FNM_PERIOD) == 0 && !ignores(folder / name)) {
          longer.push_back(folder / name);
        }
      }
    }
    matches = std::move(longer);
  }
  for (Path& match : matches) match = OrHere(match);
  return matches;
}

}  // namespace texsynth::cli
