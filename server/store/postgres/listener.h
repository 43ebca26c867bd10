// Events between the replicas of one PostgreSQL.
//
// PostgreSQL wakes every listener for every notification, whatever its channel, so their cost grows
// with jobs times replicas. A listener that hears more than its share therefore stops listening
// for a while, and has its subscribers poll, which costs the same however many jobs there are.
//
// It never listens through a pooler. LISTEN would stay with a server connection that other clients
// then get, and the notifications would pile up unread in theirs.
#pragma once

#include <functional>
#include <string>
#include <thread>

#include "server/runtime/linux.h"
#include "server/store/postgres/connector.h"

namespace texsynth::server {

// Has a thread and a connection of its own. Thread-safe.
class Listener {
 public:
  // `publish` gets the events of other replicas. `connector` must outlive the listener.
  Listener(Connector& connector, std::function<void(const Event&)> publish);
  ~Listener();

  // Defers a statement that tells the other replicas of `event`.
  void Notify(Transaction& sql, const Event& event) const;

 private:
  void Run();
  // Returns once the connection breaks or the listener closes.
  void ListenOrPoll(PostgresConnection& connection);
  // Returns once the connection breaks, the listener closes or there are too many notifications.
  void Listen(PostgresConnection& connection);
  bool IsUsable(const PostgresConnection& connection) const;
  bool AwaitClosing(int milliseconds) const;

  Connector& connector_;
  const std::function<void(const Event&)> publish_;
  // Marks this replica's notifications, which its own subscribers have had already.
  const std::string origin_;
  const PollableFlag closing_;
  std::thread thread_;
};

}  // namespace texsynth::server
