#include "server/store/postgres/listener.h"

#include <poll.h>

#include <algorithm>
#include <utility>

#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "server/runtime/text.h"

namespace texsynth::server {
namespace {

constexpr int kReconnectMs = 250;
// How often it looks whether a failover has replaced a pooler with a server.
constexpr int kPoolerRecheckMs = 60'000;

// Notifications a second. The least share costs the database about what polling does. A small farm
// can afford far more, and keeps their low latency; its connections are the measure of its size.
constexpr int64_t kLeastShare = 64;
constexpr int64_t kShareTimesConnections = 10'000;

constexpr int kPollMs = 50;
constexpr int kPollsBeforeListeningAgain = 100;

int64_t ShareOfNotifications(PostgresConnection& connection) {
  const std::optional<int64_t> connections = connection.Integer(
      "SELECT pg_stat_get_db_numbackends(oid) FROM pg_database WHERE datname = current_database()");
  return std::max(kLeastShare,
                  kShareTimesConnections / std::max<int64_t>(connections.value_or(1), 1));
}

}  // namespace

Listener::Listener(Connector& connector, std::function<void(const Event&)> publish)
    : connector_(connector),
      publish_(std::move(publish)),
      origin_(RandomHex(16)),
      thread_([this] { Run(); }) {}

Listener::~Listener() {
  closing_.Raise();
  thread_.join();
}

void Listener::Notify(Transaction& sql, const Event& event) const {
  sql.Defer("SELECT pg_notify('texsynth', $1)",
            {origin_ + static_cast<char>(event.kind) + event.id});
}

void Listener::Run() {
  for (int pause_ms = 0; !AwaitClosing(pause_ms);) {
    const auto opened = connector_.Connect();
    const bool pooled = opened.ok() && (*opened)->pooled();
    if (opened.ok() && !pooled) ListenOrPoll(**opened);
    pause_ms = pooled ? kPoolerRecheckMs : kReconnectMs;
  }
}

void Listener::ListenOrPoll(PostgresConnection& connection) {
  connection.Script("LISTEN texsynth");
  for (Listen(connection); IsUsable(connection); Listen(connection)) {
    connection.Script("UNLISTEN texsynth");
    for (int i = 0; i < kPollsBeforeListeningAgain && !AwaitClosing(kPollMs); ++i) {
      publish_({Event::Kind::kPoll});
    }
    connection.Script("LISTEN texsynth");
    publish_({Event::Kind::kPoll});
  }
}

void Listener::Listen(PostgresConnection& connection) {
  Clock::time_point second_ends;
  int64_t heard = 0;
  // For this second; 0 until it matters.
  int64_t share = 0;
  while (IsUsable(connection)) {
    const std::vector<std::string> payloads = connection.AwaitNotifications(closing_.descriptor());
    for (const std::string& payload : payloads) {
      const size_t at = origin_.size();
      if (payload.size() <= at || absl::StartsWith(payload, origin_)) continue;
      publish_({static_cast<Event::Kind>(payload[at]), payload.substr(at + 1)});
    }
    if (Clock::now() >= second_ends) {
      second_ends = Clock::now() + std::chrono::seconds(1);
      heard = share = 0;
    }
    heard += std::ssize(payloads);
    if (heard <= kLeastShare) continue;
    if (share == 0) share = ShareOfNotifications(connection);
    if (heard > share) return;
  }
}

bool Listener::IsUsable(const PostgresConnection& connection) const {
  return connection.ok() && !connection.broken() && !AwaitClosing(0);
}

bool Listener::AwaitClosing(int milliseconds) const {
  pollfd source = {.fd = closing_.descriptor(), .events = POLLIN};
  return poll(&source, 1, milliseconds) > 0;
}

}  // namespace texsynth::server
