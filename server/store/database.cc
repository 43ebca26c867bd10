#include "server/store/database.h"

#include <utility>

namespace texsynth::server {

void Transaction::Query(absl::string_view sql, const Parameters& parameters, RowHandler on_row) {
  if (ok()) Run(sql, parameters, on_row);
}

int64_t Transaction::Execute(absl::string_view sql, const Parameters& parameters) {
  return ok() ? Run(sql, parameters, [](const Row&) {}) : 0;
}

std::optional<int64_t> Transaction::Integer(absl::string_view sql, const Parameters& parameters) {
  std::optional<int64_t> first;
  Query(sql, parameters, [&](const Row& row) {
    if (!first) first = row.Integer(0);
  });
  return first;
}

std::vector<std::string> Transaction::Strings(absl::string_view sql, const Parameters& parameters) {
  std::vector<std::string> column;
  Query(sql, parameters, [&](const Row& row) { column.push_back(row.String(0)); });
  return column;
}

void Transaction::Defer(absl::string_view sql, const Parameters& parameters,
                        DeferredRowHandler on_row) {
  if (!on_row) on_row = [](const Row&) {};
  if (ok()) RunLater(sql, parameters, std::move(on_row));
}

void Transaction::Announce(Event::Kind kind, absl::string_view id,
                           std::shared_ptr<const JobRecord> success) {
  events_.push_back({kind, static_cast<std::string>(id), std::move(success)});
}

Database::Subscription::Subscription(Database& database, Handler handler) : database_(database) {
  const MutexLock lock(database_.subscribers_mutex_);
  entry_ = database_.subscribers_.insert(database_.subscribers_.end(), std::move(handler));
}

Database::Subscription::~Subscription() {
  const MutexLock lock(database_.subscribers_mutex_);
  database_.subscribers_.erase(entry_);
}

void Database::Publish(const Event& event) {
  const MutexLock lock(subscribers_mutex_);
  for (const Subscription::Handler& handler : subscribers_) handler(event);
}

absl::Status DiskFullError() {
  return absl::ResourceExhaustedError(
      "the disk of the server's store is full; free some space there and try again");
}

}  // namespace texsynth::server
