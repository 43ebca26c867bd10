#include "server/store/postgres/connector.h"

#include <string>

#include "absl/strings/str_join.h"

namespace texsynth::server {

absl::StatusOr<std::unique_ptr<PostgresConnection>> Connector::Connect() {
  const size_t first = first_;
  std::vector<std::string> failures;
  std::vector<size_t> read_only;
  for (size_t tried = 0; tried < hosts_.size(); ++tried) {
    const size_t host = (first + tried) % hosts_.size();
    auto opened = PostgresConnection::Open(hosts_[host], "any", options_, watchdog_);
    if (opened.ok() && (*opened)->writable()) {
      first_ = host;
      return opened;
    }
    if (opened.ok()) read_only.push_back(host);
    failures.emplace_back(opened.ok() ? "PostgreSQL: the server is a standby, or is read-only"
                                      : opened.status().message());
  }
  // One name may have several addresses, of which libpq has so far used the first that answered.
  for (const size_t host : read_only) {
    auto opened = PostgresConnection::Open(hosts_[host], "read-write", options_, watchdog_);
    if (opened.ok() && (*opened)->writable()) return opened;
  }
  return absl::UnavailableError(absl::StrJoin(failures, "; "));
}

}  // namespace texsynth::server
