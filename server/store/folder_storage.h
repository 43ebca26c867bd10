// Files in a folder, which replicas on several machines must share.
#pragma once

#include <filesystem>
#include <memory>

#include "server/store/storage.h"

namespace texsynth::server {

// While `root` does not exist, as when its volume is not mounted, the storage is UNAVAILABLE.
std::unique_ptr<Storage> MakeFolderStorage(std::filesystem::path root);

// Makes `folder`, durably, unless it exists. Its parent must exist.
absl::Status MakeFolder(const std::filesystem::path& folder);

}  // namespace texsynth::server
