// Files that tests read. Test programs run in the root of the checkout.
#pragma once

#include <filesystem>
#include <optional>
#include <string>

namespace texsynth {

// Fails the test if the file cannot be read.
std::string ReadTestFile(const std::filesystem::path& path);

// The folder of real test data that TEXSYNTH_CORPUS names. Tests that need it skip without it.
std::optional<std::filesystem::path> Corpus();

}  // namespace texsynth
