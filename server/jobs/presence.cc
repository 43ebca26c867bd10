#include "server/jobs/presence.h"

#include <algorithm>

#include "server/runtime/text.h"
#include "server/store/roster.h"

namespace texsynth::server {
namespace {

// After an outage, a worker must report again before it has missed too many roll calls.
constexpr Duration kRetry = std::chrono::milliseconds(250);

}  // namespace

Presence::Presence(Database& database, int64_t memory_budget, Duration lease)
    : database_(database), id_(RandomHex(16)), memory_budget_(memory_budget), lease_(lease) {
  const Duration until_next = Report();
  reporter_.emplace([this](const std::stop_token&) { return Report(); }, Duration(0), until_next);
}

Presence::~Presence() {
  reporter_.reset();
  RetireWorker(database_, id_).IgnoreError();  // Otherwise the roll calls do it.
}

Duration Presence::Report() {
  const bool reported = ReportWorker(database_, id_, memory_budget_, lease_).ok();
  return reported ? lease_ / 2 : std::min(lease_ / 2, kRetry);
}

}  // namespace texsynth::server
