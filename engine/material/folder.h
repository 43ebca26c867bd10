// Which of a folder's files are read, and as what. These rules serve every client: the command line
// calls them, and others reach them through the RPC ReadFolder. Every function is thread-safe.
#pragma once

#include <optional>
#include <string>
#include <utility>
#include <vector>

namespace texsynth {

struct FolderEntry {
  enum class Content {
    kFolder,
    kImage,
    // An image in a format that is not read, such as PSD.
    kForeignImage,
    kOther,
  };

  // The file name, without its folder.
  std::string name;
  Content content = Content::kImage;
  // Width and height, if they are known.
  std::optional<std::pair<int, int>> size;
  // The user named this file, so only a pattern can leave it out.
  bool chosen = false;
  // The job will write its preview or another attachment here. The file is passed over, unless it
  // looks like a map. That stays in its material, so that the client can refuse to replace it.
  bool is_output = false;
};

struct FolderOptions {
  // The folder, for the warning and for patterns that have a slash. It is never opened.
  std::string path;
  // Shell patterns for entries to leave out, in any letter case.
  std::vector<std::string> exclude;
  // Each material or texture stands alone. Otherwise the folder is one material.
  bool each = false;
};

// Numbers are indices of entries. Hidden entries are not mentioned.
struct FolderContents {
  struct Material {
    std::string name;
    // In the order of the entries.
    std::vector<int> maps;
  };
  struct Skipped {
    int entry = 0;
    // Why it was skipped, such as "a preview".
    std::string reason;
  };

  // At most one, unless each stands alone.
  std::vector<Material> materials;
  std::vector<Skipped> skipped;
  // Those to search for further materials, if each stands alone.
  std::vector<int> subfolders;
  // Not empty if several materials or textures are read as one.
  std::string warning;
};

// Whether one of `patterns` matches. Each is tried on as many of the path's last parts as it has.
bool IsExcluded(const std::string& path, const std::vector<std::string>& patterns);

FolderContents ReadFolder(const std::vector<FolderEntry>& entries, const FolderOptions& options);

}  // namespace texsynth
