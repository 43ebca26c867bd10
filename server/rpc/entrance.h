// What the calls of one server share to decide which of them get in.
#pragma once

#include "server/rpc/intake.h"
#include "server/rpc/limits.h"
#include "server/rpc/throttle.h"
#include "server/runtime/gate.h"

namespace texsynth::server {

struct Entrance {
  Entrance(Authenticate authenticate, const IntakeLimits& limits, const OnOverload& on_overload)
      : authenticate(std::move(authenticate)), throttle(on_overload), intake(limits, on_overload) {}

  const Authenticate authenticate;
  Throttle throttle;
  Intake intake;
  // Only counts the open calls that a stopping server waits for: it never makes one wait.
  Gate streams{INT64_MAX};
};

}  // namespace texsynth::server
