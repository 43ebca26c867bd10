#include "server/store/usage.h"

#include "absl/strings/str_join.h"
#include "engine/runtime/status.h"
#include "server/runtime/text.h"
#include "server/store/garbage.h"

namespace texsynth::server {
namespace {

using Access = Database::Access;

// Writes of up to this size do not wait for each other, and so may overshoot a quota by as much.
constexpr int64_t kUnlockedWriteBytes = 4'000'000;

// A file that is only an output has a keep_until of 0, a damaged one of -1, and a draft has no
// digest.
constexpr char kImagesOfTenant[] =
    " FROM files WHERE tenant = $1 AND keep_until > 0 AND digest > $2 ";

// For a query that has the tenant as `name`.
constexpr char kUsageColumns[] = R"(
    (SELECT CAST(sum(bytes) AS BIGINT) FROM stored_bytes WHERE tenant = name),
    (SELECT count(*) FROM jobs WHERE state = 1 AND tenant = name),
    (SELECT count(*) FROM jobs WHERE state = 2 AND tenant = name))";

Usage ToUsage(const Row& row) { return {row.Integer(0), row.Integer(1), row.Integer(2)}; }

}  // namespace

absl::StatusOr<std::map<std::string, Usage>> UsageOfAll(Database& database) {
  std::map<std::string, Usage> all;
  TEXSYNTH_RETURN_IF_ERROR(database.Transact(Access::kRead, [&](Transaction& sql) {
    sql.Query(absl::StrCat("SELECT ", kUsageColumns, R"(, name FROM (
                              SELECT name FROM tenants UNION SELECT tenant FROM stored_bytes) t)"),
              {}, [&](const Row& row) { all[row.String(3)] = ToUsage(row); });
    return absl::OkStatus();
  }));
  return all;
}

absl::StatusOr<TenantUsage> UsageOf(Database& database, const Tenant& tenant) {
  TenantUsage usage;
  TEXSYNTH_RETURN_IF_ERROR(database.Transact(Access::kRead, [&](Transaction& sql) {
    sql.Query(absl::StrCat("SELECT ", kUsageColumns, R"(, images, image_bytes FROM (
                              SELECT $1 AS name, count(DISTINCT digest) AS images,
                                CAST(sum(size) AS BIGINT) AS image_bytes)",
                           kImagesOfTenant, ") t"),
              {tenant.name, ""}, [&](const Row& row) {
                usage = {ToUsage(row), row.Integer(3), row.Integer(4)};
              });
    return absl::OkStatus();
  }));
  return usage;
}

absl::StatusOr<std::vector<StoredImage>> ListImages(Database& database, const Tenant& tenant,
                                                    const std::string& after, int64_t count) {
  std::vector<StoredImage> images;
  TEXSYNTH_RETURN_IF_ERROR(database.Transact(Access::kRead, [&](Transaction& sql) {
    sql.Query(absl::StrCat(R"(SELECT digest, max(size), max(keep_until),
                                count((SELECT 1 FROM job_files JOIN jobs ON seq = job
                                       WHERE file = files.id AND ended IS NULL LIMIT 1)))",
                           kImagesOfTenant, "GROUP BY digest ORDER BY digest LIMIT $3"),
              {tenant.name, after, count}, [&](const Row& row) {
                images.push_back({.digest = row.String(0),
                                  .size = row.Integer(1),
                                  .in_use = row.Integer(3) > 0,
                                  .keep_until = Duration(row.Integer(2))});
              });
    return absl::OkStatus();
  }));
  return images;
}

absl::Status DeleteImage(Database& database, const Tenant& tenant, const std::string& digest) {
  return database.Transact(Access::kDurable, [&](Transaction& sql) {
    const std::vector<std::string> ids = sql.Strings(
        "SELECT id FROM files WHERE tenant = $1 AND keep_until > 0 AND digest = $2 {lock}",
        {tenant.name, digest});
    if (ids.empty()) {
      return absl::NotFoundError(
          absl::StrCat("there is no image ", digest, "; it may have expired or been deleted"));
    }
    const std::string list = absl::StrJoin(ids, ",");
    const std::vector<std::string> users = sql.Strings(
        "SELECT id FROM job_files JOIN jobs ON seq = job WHERE file {in_list} AND ended IS NULL "
        "LIMIT 1",
        {list});
    if (!users.empty()) {
      return absl::FailedPreconditionError(absl::StrCat(
          "job ", users[0], " still needs image ", digest, "; cancel it, or wait for its end"));
    }
    sql.Execute("DELETE FROM job_files WHERE file {in_list} AND is_output = 0", {list});
    // If the image is also some job's output, it stays as that.
    sql.Execute("UPDATE files SET keep_until = 0 WHERE id {in_list}", {list});
    DeleteUnusedFiles(sql, ids);
    return absl::OkStatus();
  });
}

absl::Status CheckStorageQuota(Transaction& sql, const Tenant& tenant, int64_t bytes) {
  if (tenant.max_stored_bytes == 0) return absl::OkStatus();
  if (bytes > kUnlockedWriteBytes) {  // Locks a row that the triggers never write.
    sql.Execute(R"(INSERT INTO stored_bytes VALUES ($1, -1, 0)
                   ON CONFLICT (tenant, shard) DO UPDATE SET bytes = 0)",
                {tenant.name});
  }
  const int64_t stored =
      sql.Integer("SELECT CAST(sum(bytes) AS BIGINT) FROM stored_bytes WHERE tenant = $1",
                  {tenant.name})
          .value_or(0);
  if (stored + bytes <= tenant.max_stored_bytes) return absl::OkStatus();
  return absl::ResourceExhaustedError(absl::StrCat(
      "tenant \"", tenant.name, "\" has no room in its storage quota of ",
      ByteCount(tenant.max_stored_bytes), ", with ", ByteCount(stored),
      " stored; delete jobs or images (see texsynth usage), or have the quota raised"));
}

}  // namespace texsynth::server
