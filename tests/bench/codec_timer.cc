// The floor of scripts/benchmark: prints the seconds that a job's files alone take.
//
//   codec_timer FOLDER EXTENSION INPUT... -- OUTPUT...
//
// It times reading and decoding the inputs, then encoding the pixels of the outputs as EXTENSION
// and writing them to FOLDER, on every core. The outputs are decoded before the clock starts.
#include <algorithm>
#include <chrono>
#include <cstdlib>
#include <filesystem>
#include <fstream>
#include <iostream>
#include <opencv2/core.hpp>
#include <string>
#include <vector>

#include "engine/codec/codec.h"
#include "engine/image/memory.h"
#include "engine/material/sample_names.h"
#include "engine/render/mipmaps.h"

namespace texsynth {
namespace {

using Path = std::filesystem::path;

[[noreturn]] void Fail(const Path& path, absl::string_view cause) {
  std::cerr << "codec_timer: " << path.string() << ": " << cause << "\n";
  std::_Exit(1);
}

Image Load(const Path& path) {
  std::error_code error;
  const auto size = std::filesystem::file_size(path, error);
  if (error) Fail(path, error.message());
  std::string bytes(size, '\0');
  std::ifstream(path, std::ios::binary).read(bytes.data(), std::ssize(bytes));
  absl::StatusOr<Image> image = Decode(bytes, /*max_side=*/1 << 14);
  if (!image.ok()) Fail(path, image.status().message());
  return *std::move(image);
}

void Save(const Image& image, const MapName& name, Format format, const Path& path,
          const Context& context) {
  const Conversion conversion =
      ConversionFor({name.file, name.role, image, name.channels}, name, /*convert_color=*/false);
  const auto encoded = Encode(image, format, context, conversion, MipmapsFor(name, context));
  if (!encoded.ok()) Fail(path, encoded.status().message());
  std::ofstream file(path, std::ios::binary);
  if (!(file << encoded->bytes << std::flush)) Fail(path, "cannot write it");
}

int Main(const std::vector<std::string>& words) {
  const auto dashes = std::find(words.begin(), words.end(), "--");
  const std::optional<Format> format = FormatFromExtension(words.size() > 1 ? words[1] : "");
  if (!format || dashes == words.end() || dashes - words.begin() < 2) {
    std::cerr << "usage: codec_timer FOLDER EXTENSION INPUT... -- OUTPUT...\n";
    return 2;
  }
  const std::vector<std::string> inputs(words.begin() + 2, dashes);
  std::vector<std::string> outputs(dashes + 1, words.end());
  TuneProcessMemory();
  cv::setNumThreads(0);
  std::vector<Image> images;
  for (std::string& output : outputs) {
    images.push_back(Load(output));
    output = Path(output).filename();
  }
  const std::vector<MapName> names =
      ReadSampleNames(outputs, std::vector<std::optional<Role>>(outputs.size()));

  const auto start = std::chrono::steady_clock::now();
  const std::unique_ptr<Runner> runner = MakeThreadPool();
  Observer observer;
  const Context context(*runner, observer, /*seed=*/0);
  runner->For(static_cast<int>(inputs.size()), [&](int i) { Load(inputs[i]); });
  runner->For(static_cast<int>(outputs.size()), [&](int i) {
    Save(images[i], names[i], *format, (Path(words[0]) / outputs[i]).replace_extension(words[1]),
         context);
  });
  std::cout << std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count()
            << "\n";
  return 0;
}

}  // namespace
}  // namespace texsynth

int main(int argc, char** argv) { return texsynth::Main({argv + 1, argv + argc}); }
