// The disk as jobs will find it: the files that are there, and those that earlier jobs will write.
#pragma once

#include <functional>
#include <map>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "client/files.h"
#include "engine/material/folder.h"

namespace texsynth::cli {

using client::Path;

// The one absolute spelling of `path`, through all symbolic links. The file need not exist.
Path Canonical(const Path& path);

// Equal for two paths if writing to one changes the other, hard links included.
std::string FileId(const Path& path);

// Remembers what it has read. Not thread-safe.
class Disk {
 public:
  // Whether listings and patterns pass over a path.
  using Filter = std::function<bool(const Path&)>;

  // From now on, these files count as being there, and no others that are not.
  void Expect(const std::vector<Path>& files);

  bool Exists(const Path& path) const;
  bool IsFolder(const Path& path) const;

  FolderEntry EntryOf(const Path& path);

  // By name.
  absl::StatusOr<std::vector<FolderEntry>> List(const Path& folder, const Filter& ignores);

  // The paths that a shell pattern matches, in order, where ** stands for any number of folders. A
  // path with no pattern in it, or the very name of something that is there, matches itself.
  std::vector<Path> Match(const Path& pattern, const Filter& ignores) const;

 private:
  absl::StatusOr<std::vector<std::string>> Names(const Path& folder) const;
  void AddFolders(const Path& folder, const Filter& ignores, std::vector<Path>& folders) const;

  // By canonical folder, whether each name in it is a folder.
  std::map<Path, std::map<std::string, bool>> expected_;
  std::map<Path, FolderEntry> entries_;
};

}  // namespace texsynth::cli
