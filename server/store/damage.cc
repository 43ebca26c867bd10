#include "server/store/damage.h"

#include <algorithm>

#include "absl/strings/str_join.h"
#include "engine/runtime/status.h"
#include "server/store/garbage.h"

namespace texsynth::server {

absl::StatusOr<bool> MarkDamaged(Database& database, const std::string& id) {
  bool exists = false;
  TEXSYNTH_RETURN_IF_ERROR(database.Transact(Database::Access::kWrite, [&](Transaction& sql) {
    // Jobs are locked before files, as a deletion locks them.
    sql.Defer(R"(UPDATE jobs SET cache_key = NULL
                 WHERE seq IN (SELECT job FROM job_files WHERE file = $1 AND is_output = 1))",
              {id});
    const std::vector<std::string> ids =
        sql.Strings("SELECT id FROM files WHERE id = $1 AND digest IS NOT NULL {lock}", {id});
    exists = !ids.empty();
    if (exists) sql.Defer("UPDATE files SET keep_until = -1 WHERE id = $1", {id});
    DeleteUnusedFiles(sql, ids);
    return absl::OkStatus();
  }));
  return exists;
}

DamagedTwins::DamagedTwins(Transaction& sql, const std::string& tenant,
                           const std::vector<StoredFile>& sound) {
  const std::string digests = absl::StrJoin(
      sound, ",", [](std::string* out, const StoredFile& file) { *out += file.digest; });
  sql.Defer(R"(SELECT id, digest FROM files
               WHERE tenant = $2 AND digest {in_list} AND keep_until < 0)",
            {digests, tenant}, [this, sound](const Row& row) {
              const auto twin = std::ranges::find(sound, row.String(1), &StoredFile::digest);
              pairs_.emplace_back(row.String(0), twin->id);
            });
}

void DamagedTwins::Replace(Transaction& sql) const {
  for (const auto& [damaged, sound] : pairs_) {
    sql.Defer("SELECT 1 FROM files WHERE id = $1 {lock}", {damaged});
    sql.Defer("UPDATE job_files SET file = $2 WHERE file = $1", {damaged, sound});
    DeleteUnusedFiles(sql, {damaged});
  }
}

}  // namespace texsynth::server
