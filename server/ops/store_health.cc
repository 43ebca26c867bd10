#include "server/ops/store_health.h"

#include "engine/runtime/status.h"

namespace texsynth::server {
namespace {

constexpr Duration kHeartbeatInterval = std::chrono::seconds(1);
// Counting takes as long as the queue is, and every replica does it, so no more than scrapes need.
constexpr Duration kFiguresInterval = std::chrono::seconds(15);

absl::Status Beat(Database& database) {
  const absl::Status status = database.Transact(Database::Access::kRead, [](Transaction& sql) {
    // It finds no row to lock, but a read-only database refuses it.
    sql.Execute("SELECT 1 FROM jobs WHERE seq = 0 {lock}");
    return absl::OkStatus();
  });
  // With a full disk there is still work to do: downloads, and the deletions that make room.
  return absl::IsResourceExhausted(status) ? absl::OkStatus() : status;
}

absl::StatusOr<StoreFigures> ReadFigures(Database& database) {
  StoreFigures figures;
  TEXSYNTH_ASSIGN_OR_RETURN(figures.depth, JobQueue(database).Depth());
  TEXSYNTH_ASSIGN_OR_RETURN(figures.tenants, UsageOfAll(database));
  return figures;
}

}  // namespace

StoreHealth::StoreHealth(Database& database)
    : heartbeat_([&database] { return Beat(database); }, kHeartbeatInterval),
      figures_([&database] { return ReadFigures(database); }, kFiguresInterval) {}

absl::StatusOr<StoreFigures> StoreHealth::Figures() {
  TEXSYNTH_RETURN_IF_ERROR(Check());
  figures_.Wake();
  return figures_.Latest();
}

}  // namespace texsynth::server
