#include "server/store/garbage.h"

#include <map>
#include <set>

#include "absl/strings/str_join.h"
#include "engine/runtime/status.h"

namespace texsynth::server {
namespace {

using Access = Database::Access;

constexpr int64_t kBatch = 100;

// Stops at the first failure, since the rest would only wait for the same storage.
absl::Status DeleteAll(Locations& locations, const std::string& location,
                       const std::vector<std::string>& ids, const std::stop_token& stop,
                       std::vector<std::string>& deleted) {
  TEXSYNTH_ASSIGN_OR_RETURN(Storage* const storage, locations.At(location));
  for (const std::string& id : ids) {
    if (stop.stop_requested()) break;
    TEXSYNTH_RETURN_IF_ERROR(storage->Delete(id));
    deleted.push_back(id);
  }
  return absl::OkStatus();
}

}  // namespace

void DeleteUnusedFiles(Transaction& sql, const std::vector<std::string>& ids, int64_t* count) {
  if (ids.empty()) return;
  sql.Defer(R"(DELETE FROM files WHERE id {in_list}
               AND NOT EXISTS (SELECT 1 FROM job_files WHERE file = files.id) RETURNING id)",
            {absl::StrJoin(ids, ",")}, [&sql, count](const Row& row) {
              sql.Announce(Event::Kind::kFileDeleted, row.View(0));
              if (count != nullptr) ++*count;
            });
}

absl::StatusOr<int64_t> ExpireFiles(Database& database) {
  // The search is long, so it keeps out of the write transaction.
  std::vector<std::string> ids;
  TEXSYNTH_RETURN_IF_ERROR(database.Transact(Access::kRead, [&](Transaction& sql) {
    ids = sql.Strings(R"(SELECT id FROM files WHERE keep_until > 0 AND keep_until <= {now}
                          AND NOT EXISTS (SELECT 1 FROM job_files WHERE file = files.id) LIMIT $1)",
                      {kBatch});
    return absl::OkStatus();
  }));
  int64_t count = 0;
  for (const std::string& id : ids) {  // One by one, since a file may have many chunks.
    int64_t deleted = 0;
    TEXSYNTH_RETURN_IF_ERROR(database.Transact(Access::kWrite, [&](Transaction& sql) {
      deleted = 0;
      DeleteUnusedFiles(
          sql,
          sql.Strings("SELECT id FROM files WHERE id = $1 AND keep_until <= {now} {lock}", {id}),
          &deleted);
      return absl::OkStatus();
    }));
    count += deleted;
  }
  return count;
}

absl::Status EmptyTrash(Database& database, Locations& locations, Duration retry,
                        const std::stop_token& stop) {
  absl::Status status;
  for (int64_t taken = kBatch; taken == kBatch && status.ok() && !stop.stop_requested();) {
    std::map<std::string, std::vector<std::string>> by_location;
    // Durable, or a crash of the database could bring back a row whose bytes are gone.
    TEXSYNTH_RETURN_IF_ERROR(database.Transact(Access::kDurable, [&](Transaction& sql) {
      by_location.clear();
      taken = 0;
      sql.Query(R"(UPDATE trash SET due = {now} + $1 WHERE id IN (
                     SELECT id FROM trash WHERE due <= {now} ORDER BY due LIMIT $2 {lock_or_skip})
                   RETURNING location, id)",
                {retry.count(), kBatch}, [&](const Row& row) {
                  by_location[row.String(0)].push_back(row.String(1));
                  ++taken;
                });
      return absl::OkStatus();
    }));
    std::vector<std::string> deleted;
    for (const auto& [location, ids] : by_location) {
      status.Update(DeleteAll(locations, location, ids, stop, deleted));
    }
    if (deleted.empty()) break;
    status.Update(database.Transact(Access::kWrite, [&](Transaction& sql) {
      sql.Defer("DELETE FROM trash WHERE id {in_list}", {absl::StrJoin(deleted, ",")});
      return absl::OkStatus();
    }));
  }
  return status;
}

absl::StatusOr<int64_t> SweepOrphans(Database& database, Locations& locations,
                                     const std::stop_token& stop) {
  int64_t count = 0;
  const auto find_orphans =
      [&](const std::vector<std::string>& ids) -> absl::StatusOr<std::vector<std::string>> {
    if (stop.stop_requested()) return absl::CancelledError("the server is stopping");
    std::set<std::string> orphans(ids.begin(), ids.end());
    TEXSYNTH_RETURN_IF_ERROR(database.Transact(Access::kRead, [&](Transaction& sql) {
      // In the order in which a file passes through them, so that none slips by meanwhile.
      std::set<std::string, std::less<>> running;
      sql.Query("SELECT id FROM jobs WHERE state = 2", {},
                [&](const Row& row) { running.insert(MarkOfJob(row.View(0))); });
      std::erase_if(orphans, [&](const std::string& id) { return running.contains(MarkIn(id)); });
      sql.Query(R"(SELECT id FROM files WHERE id {in_list}
                   UNION ALL SELECT id FROM trash WHERE id {in_list})",
                {absl::StrJoin(ids, ",")}, [&](const Row& row) { orphans.erase(row.String(0)); });
      return absl::OkStatus();
    }));
    count += std::ssize(orphans);
    return std::vector(orphans.begin(), orphans.end());
  };
  TEXSYNTH_ASSIGN_OR_RETURN(Storage* const storage, locations.At(locations.home()));
  TEXSYNTH_RETURN_IF_ERROR(storage->Sweep(find_orphans));
  return count;
}

}  // namespace texsynth::server
