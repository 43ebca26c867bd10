// Engine and codecs with no service around them, from bytes in memory to bytes in memory.
// Usage: bare_engine SAMPLE SIDE
// Reads lines of FIRST_SEED COUNT. For each, makes those textures, as many at once as a server
// would, and prints the seconds that took and the sum of their lengths in bytes.
#include <algorithm>
#include <atomic>
#include <chrono>
#include <fstream>
#include <iostream>
#include <sstream>
#include <thread>

#include "absl/strings/numbers.h"
#include "engine/image/memory.h"
#include "engine/pipeline/synthesize.h"
#include "engine/runtime/resources.h"

namespace texsynth {
namespace {

// A texture that fails has no length, which the benchmark notices.
size_t MakeTextures(const Request& pattern, int count, Runner& pool) {
  std::atomic<int> next = 0;
  std::atomic<size_t> length = 0;
  const auto work = [&] {
    for (int i = next++; i < count; i = next++) {
      Request request = pattern;
      request.seed += i;
      Observer nobody;
      const absl::StatusOr<Result> result = Synthesize(request, {}, pool, nobody);
      if (result.ok()) {
        length += result->outputs.front().bytes.size();
      } else {
        std::cerr << result.status() << '\n';
      }
    }
  };
  static const int workers = UsableCpus();
  std::vector<std::thread> others(std::clamp(count, 1, workers) - 1);
  for (std::thread& other : others) other = std::thread(work);
  work();
  for (std::thread& other : others) other.join();
  return length;
}

}  // namespace
}  // namespace texsynth

int main(int argc, char** argv) {
  int side = 0;
  std::ostringstream file;
  if (argc != 3 || !absl::SimpleAtoi(argv[2], &side) ||
      !(file << std::ifstream(argv[1], std::ios::binary).rdbuf())) {
    std::cerr << "usage: bare_engine SAMPLE SIDE, with a readable sample\n";
    return 2;
  }
  const std::string sample = file.str();
  texsynth::Request request = {
      .samples = {{.maps = {{.file = {argv[1], sample}}}}}, .width = side, .height = side};

  texsynth::TuneProcessMemory();
  const std::unique_ptr<texsynth::Runner> pool = texsynth::MakeThreadPool();
  for (int count = 0; std::cin >> request.seed >> count;) {
    const auto start = std::chrono::steady_clock::now();
    const size_t length = texsynth::MakeTextures(request, count, *pool);
    const std::chrono::duration<double> time = std::chrono::steady_clock::now() - start;
    std::cout << time.count() << ' ' << length << '\n' << std::flush;
  }
  return 0;
}
