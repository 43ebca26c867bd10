// How much load one replica takes. In each limit, 0 stands for none.
#pragma once

#include <cstdint>
#include <functional>

#include "absl/status/statusor.h"
#include "absl/strings/string_view.h"
#include "server/store/records.h"

namespace texsynth::server {

// Room for images sent inline; larger ones are uploaded in pieces.
inline constexpr int kMaxRequestBytes = 64 << 20;

// A tenant, and its own limits.
struct Caller {
  Tenant tenant;
  int64_t max_calls_per_second = 0;
  int64_t max_streams = 0;
};

// Tells who is calling from the "authorization" metadata, which may be empty. Must be thread-safe
// and must not block.
using Authenticate = std::function<absl::StatusOr<Caller>(absl::string_view authorization)>;

// For all tenants together.
struct IntakeLimits {
  // Of requests that are arriving or have yet to be stored.
  int64_t max_bytes = 0;
  // How long a call may send nothing while more of its request is due.
  Duration max_idle{};
};

enum class Overload { kRate, kStreams, kBytes, kIdle };

// Told of each call that a limit refuses. Must be thread-safe and must not block.
using OnOverload = std::function<void(Overload)>;

}  // namespace texsynth::server
