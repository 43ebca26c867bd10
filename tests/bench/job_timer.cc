// Times jobs on the bare engine and codecs, from bytes in memory to bytes in memory, or on a
// server, from each call to its last byte.
//
//   job_timer SAMPLE SIDE [SERVER]
//
// The server must hold the sample. Reads lines of FIRST_SEED COUNT. For each, makes those textures,
// enough at once to keep every core busy, and prints the seconds that took and the sum of their
// lengths in bytes. A texture that fails has no length.
#include <grpcpp/channel.h>

#include <algorithm>
#include <atomic>
#include <chrono>
#include <functional>
#include <iostream>
#include <thread>

#include "absl/strings/numbers.h"
#include "client/client.h"
#include "engine/image/memory.h"
#include "engine/pipeline/synthesize.h"
#include "engine/runtime/resources.h"
#include "engine/runtime/status.h"
#include "texsynth/v1/service.grpc.pb.h"

namespace texsynth {
namespace {

struct Maker {
  // Returns the texture's length.
  std::function<size_t(uint64_t seed)> make;
  int at_once = 0;
};

absl::StatusOr<Maker> BareEngine(const std::string& path, int side) {
  TEXSYNTH_ASSIGN_OR_RETURN(const std::string sample, client::ReadFile(path));
  const std::shared_ptr<Runner> pool = MakeThreadPool();
  const auto make = [=](uint64_t seed) -> size_t {
    const Request request = {.samples = {{.maps = {{.file = {path, sample}}}}},
                             .width = side,
                             .height = side,
                             .seed = seed};
    Observer nobody;
    const absl::StatusOr<Result> result = Synthesize(request, {}, *pool, nobody);
    if (!result.ok()) std::cerr << result.status() << '\n';
    return result.ok() ? result->outputs.front().bytes.size() : 0;
  };
  return Maker{make, UsableCpus()};
}

absl::StatusOr<Maker> Server(const std::string& path, int side, const std::string& address) {
  v1::SynthesizeRequest pattern;
  v1::Recipe& recipe = *pattern.mutable_recipe();
  TEXSYNTH_ASSIGN_OR_RETURN(*recipe.add_samples()->add_maps()->mutable_image(),
                            client::Uploads().Add(path));
  recipe.mutable_size()->set_width(side);
  recipe.mutable_size()->set_height(side);
  TEXSYNTH_ASSIGN_OR_RETURN(const auto channel, client::OpenChannel({.address = address}));
  const auto make = [=](uint64_t seed) {
    v1::SynthesizeRequest request = pattern;
    request.mutable_recipe()->set_seed(seed);
    grpc::ClientContext context;
    const auto reader = v1::SynthesisService::Stub(channel).Synthesize(&context, request);
    size_t length = 0;
    for (v1::SynthesizeResponse event; reader->Read(&event);) length += event.chunk().data().size();
    if (const grpc::Status end = reader->Finish(); !end.ok())
      std::cerr << end.error_message() << '\n';
    return length;
  };
  // So that a job is waiting when a worker ends one.
  return Maker{make, 2 * UsableCpus()};
}

size_t MakeTextures(const Maker& maker, uint64_t first_seed, int count) {
  std::atomic<int> next = 0;
  std::atomic<size_t> length = 0;
  const auto work = [&] {
    for (int i = next++; i < count; i = next++) length += maker.make(first_seed + i);
  };
  std::vector<std::thread> others(std::clamp(count, 1, maker.at_once) - 1);
  for (std::thread& other : others) other = std::thread(work);
  work();
  for (std::thread& other : others) other.join();
  return length;
}

}  // namespace
}  // namespace texsynth

int main(int argc, char** argv) {
  int side = 0;
  if (argc < 3 || argc > 4 || !absl::SimpleAtoi(argv[2], &side)) {
    std::cerr << "usage: job_timer SAMPLE SIDE [SERVER]\n";
    return 2;
  }
  texsynth::TuneProcessMemory();
  const absl::StatusOr<texsynth::Maker> maker =
      argc == 3 ? texsynth::BareEngine(argv[1], side) : texsynth::Server(argv[1], side, argv[3]);
  if (!maker.ok()) {
    std::cerr << maker.status().message() << '\n';
    return 2;
  }
  uint64_t seed = 0;
  for (int count = 0; std::cin >> seed >> count;) {
    const auto start = std::chrono::steady_clock::now();
    const size_t length = texsynth::MakeTextures(*maker, seed, count);
    const std::chrono::duration<double> time = std::chrono::steady_clock::now() - start;
    std::cout << time.count() << ' ' << length << '\n' << std::flush;
  }
  return 0;
}
