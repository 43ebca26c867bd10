// Files in this process's memory, for a database that is there too.
#pragma once

#include <memory>

#include "server/store/storage.h"

namespace texsynth::server {

// Shares the bytes that it is given, and does not copy them.
std::unique_ptr<Storage> MakeMemoryStorage();

}  // namespace texsynth::server
