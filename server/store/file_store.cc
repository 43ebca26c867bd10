#include "server/store/file_store.h"

#include <algorithm>
#include <utility>

#include "absl/strings/str_join.h"
#include "engine/runtime/status.h"
#include "server/runtime/text.h"

namespace texsynth::server {
namespace {

using Access = Database::Access;

constexpr int kIdDigits = 24;
// How long a draft outlives its last write.
constexpr Duration kDraftLife = std::chrono::hours(1);
// A row that fills a page of either database. PostgreSQL would cut a longer one into four times as
// many, and spend most of its time on fresh memory to copy it to.
constexpr int64_t kChunkBytes = 8000;
// Keeps a transaction short enough not to hold up others.
constexpr size_t kBytesPerTransaction = 500 * kChunkBytes;

std::map<std::string, StoredFile> HoldFiles(Transaction& sql, const Tenant& tenant,
                                            const std::string& digests, Duration retention) {
  std::map<std::string, StoredFile> held;
  sql.Query(R"(UPDATE files SET keep_until = {now} + $3 WHERE tenant = $2 AND digest {in_list}
               RETURNING id, digest, size)",
            {digests, tenant.name, retention.count()}, [&](const Row& row) {
              held[row.String(1)] = {row.String(0), row.String(1), row.Integer(2)};
            });
  return held;
}

bool DeleteFileIf(Transaction& sql, absl::string_view id, absl::string_view condition) {
  if (sql.Execute(absl::StrCat("DELETE FROM files WHERE id = $1 AND ", condition), {id}) == 0) {
    return false;
  }
  sql.Execute("DELETE FROM chunks WHERE file = $1", {id});
  sql.Announce(Event::Kind::kFileDeleted, id);
  return true;
}

void InsertDraft(Transaction& sql, const Tenant& tenant, const std::string& id, int64_t size) {
  sql.Execute("INSERT INTO files VALUES ($1, $2, NULL, $3, {now} + $4)",
              {id, tenant.name, size, kDraftLife.count()});
}

absl::Status DraftLostError() {
  return absl::UnavailableError("the store lost a file while it was being written; try again");
}

}  // namespace

FileStore::FileStore(Database& database, Duration retention)
    : database_(database),
      retention_(retention),
      subscription_(database, [this](const Event& event) {
        if (event.kind == Event::Kind::kFileDeleted) cache_.Drop(event.id);
      }) {}

absl::StatusOr<std::map<std::string, StoredFile>> FileStore::Hold(
    const Tenant& tenant, const std::vector<std::string>& digests) {
  std::map<std::string, StoredFile> held;
  if (digests.empty()) return held;
  TEXSYNTH_RETURN_IF_ERROR(database_.Transact(Access::kWrite, [&](Transaction& sql) {
    held = HoldFiles(sql, tenant, absl::StrJoin(digests, ","), retention_);
    return absl::OkStatus();
  }));
  return held;
}

absl::Status FileStore::Append(const Tenant& tenant, StoredFile& draft, absl::string_view bytes) {
  bool is_new = draft.id.empty();
  if (is_new) draft.id = RandomHex(kIdDigits);
  while (is_new || !bytes.empty()) {
    const absl::string_view batch = bytes.substr(0, kBytesPerTransaction);
    const auto size = static_cast<int64_t>(batch.size());
    TEXSYNTH_RETURN_IF_ERROR(database_.Transact(Access::kWrite, [&](Transaction& sql) {
      TEXSYNTH_RETURN_IF_ERROR(CheckStorageQuota(sql, tenant, static_cast<int64_t>(bytes.size())));
      if (is_new) {
        InsertDraft(sql, tenant, draft.id, size);
      } else if (sql.Execute(R"(UPDATE files SET size = size + $3, keep_until = {now} + $4
                                WHERE id = $1 AND size = $2)",
                             {draft.id, draft.size, size, kDraftLife.count()}) == 0) {
        // A crash of the database may undo the latest writes. Checking the size rules out a hole.
        return DraftLostError();
      }
      std::vector<Parameters> chunks;
      for (int64_t at = 0; at < size; at += kChunkBytes) {
        chunks.push_back({draft.id, draft.size + at, Bytes{batch.substr(at, kChunkBytes)}});
      }
      sql.Insert("chunks", chunks);
      return absl::OkStatus();
    }));
    is_new = false;
    draft.size += size;
    bytes.remove_prefix(batch.size());
  }
  return absl::OkStatus();
}

absl::Status FileStore::Write(const Tenant& tenant, StoredFile& draft, SharedBytes bytes) {
  if (!database_.in_memory()) {
    TEXSYNTH_RETURN_IF_ERROR(Append(tenant, draft, *bytes));
    cache_.Offer(draft.id, std::move(bytes));
    return absl::OkStatus();
  }
  draft.id = RandomHex(kIdDigits);
  draft.size = std::ssize(*bytes);
  TEXSYNTH_RETURN_IF_ERROR(database_.Transact(Access::kWrite, [&](Transaction& sql) {
    TEXSYNTH_RETURN_IF_ERROR(CheckStorageQuota(sql, tenant, draft.size));
    InsertDraft(sql, tenant, draft.id, draft.size);
    return absl::OkStatus();
  }));
  cache_.Pin(draft.id, std::move(bytes));
  return absl::OkStatus();
}

absl::StatusOr<StoredFile> FileStore::Publish(const Tenant& tenant, const StoredFile& draft) {
  StoredFile file;
  // Not durable: the job that names the image is, and so makes it so.
  TEXSYNTH_RETURN_IF_ERROR(database_.Transact(Access::kWrite, [&](Transaction& sql) {
    // Two uploads of one image that end together may both stay, which harms nothing.
    const auto held = HoldFiles(sql, tenant, draft.digest, retention_);
    file = held.empty() ? draft : held.begin()->second;
    if (!held.empty()) {
      DeleteFileIf(sql, draft.id, "digest IS NULL");
      return absl::OkStatus();
    }
    const int64_t rows = sql.Execute(
        "UPDATE files SET digest = $3, keep_until = {now} + $4 WHERE id = $1 AND size = $2",
        {draft.id, draft.size, draft.digest, retention_.count()});
    return rows == 1 ? absl::OkStatus() : DraftLostError();
  }));
  return file;
}

absl::StatusOr<StoredFile> FileStore::Put(const Tenant& tenant, const std::string& digest,
                                          std::string bytes) {
  StoredFile draft = {.digest = digest};
  const absl::Status written = Write(tenant, draft, Share(std::move(bytes)));
  if (written.ok()) return Publish(tenant, draft);
  Discard(draft);
  return written;
}

void FileStore::Discard(const StoredFile& draft) {
  if (draft.id.empty()) return;
  const auto drop = [&](Transaction& sql) {
    DeleteFileIf(sql, draft.id, "digest IS NULL");
    return absl::OkStatus();
  };
  database_.Transact(Access::kWrite, drop).IgnoreError();
}

absl::Status FileStore::AppendPiece(const StoredFile& file, int64_t offset, std::string& bytes) {
  const int64_t end = std::min<int64_t>(offset + kPieceBytes, file.size);
  const size_t base = bytes.size();
  bytes.resize(base + end - offset);
  int64_t missing = end - offset;
  return database_.Transact(Access::kRead, [&](Transaction& sql) {
    sql.Query("SELECT start, data FROM chunks WHERE file = $1 AND start > $2 AND start < $3",
              {file.id, offset - kChunkBytes, end}, [&](const Row& row) {
                const int64_t from = std::max(offset, row.Integer(0));
                const absl::string_view data =
                    absl::ClippedSubstr(row.View(1), from - row.Integer(0), end - from);
                missing -=
                    static_cast<int64_t>(data.copy(&bytes[base + from - offset], data.size()));
              });
    return missing == 0 ? absl::OkStatus() : absl::NotFoundError("the file has been deleted");
  });
}

absl::StatusOr<std::string> FileStore::ReadPiece(const StoredFile& file, int64_t offset) {
  if (const SharedBytes whole = cache_.Find(file.id)) {
    // Few outputs are downloaded twice, and the next one is quicker to make in used memory.
    if (offset + kPieceBytes >= whole->size()) cache_.Withdraw(file.id);
    return whole->substr(offset, kPieceBytes);
  }
  std::string bytes;
  TEXSYNTH_RETURN_IF_ERROR(AppendPiece(file, offset, bytes));
  return bytes;
}

absl::StatusOr<SharedBytes> FileStore::Read(const StoredFile& file) {
  if (SharedBytes whole = cache_.Find(file.id)) return whole;
  const auto bytes = std::make_shared<std::string>();
  bytes->reserve(file.size);
  while (std::ssize(*bytes) < file.size) {
    TEXSYNTH_RETURN_IF_ERROR(AppendPiece(file, std::ssize(*bytes), *bytes));
  }
  cache_.Offer(file.id, bytes);
  return bytes;
}

absl::StatusOr<int64_t> FileStore::Expire() {
  std::vector<std::string> ids;
  TEXSYNTH_RETURN_IF_ERROR(database_.Transact(Access::kRead, [&](Transaction& sql) {
    sql.Query(R"(SELECT id FROM files WHERE keep_until <= {now}
                 AND NOT EXISTS (SELECT 1 FROM job_files WHERE file = files.id) LIMIT 100)",
              {}, [&](const Row& row) { ids.push_back(row.String(0)); });
    return absl::OkStatus();
  }));
  int64_t count = 0;
  for (const std::string& id : ids) {  // One by one, since a file may be large.
    bool deleted = false;
    TEXSYNTH_RETURN_IF_ERROR(database_.Transact(Access::kWrite, [&](Transaction& sql) {
      deleted = DeleteFileIfUnused(sql, id);
      return absl::OkStatus();
    }));
    count += deleted ? 1 : 0;
  }
  return count;
}

absl::Status CheckStorageQuota(Transaction& sql, const Tenant& tenant, int64_t bytes) {
  if (tenant.max_stored_bytes == 0) return absl::OkStatus();
  const int64_t stored =
      sql.Integer("SELECT CAST(sum(size) AS BIGINT) FROM files WHERE tenant = $1", {tenant.name})
          .value_or(0);
  if (stored + bytes <= tenant.max_stored_bytes) return absl::OkStatus();
  return absl::ResourceExhaustedError(absl::StrCat(
      "tenant \"", tenant.name, "\" has no room in its storage quota of ",
      ByteCount(tenant.max_stored_bytes), ", with ", ByteCount(stored),
      " stored; delete jobs, wait for unused images to expire, or have the quota raised"));
}

bool DeleteFileIfUnused(Transaction& sql, absl::string_view id) {
  // The lock first: only a later statement sees a use that was committed while it waited.
  sql.Integer("SELECT 1 FROM files WHERE id = $1 {lock}", {id});
  return DeleteFileIf(
      sql, id, "keep_until <= {now} AND NOT EXISTS (SELECT 1 FROM job_files WHERE file = $1)");
}

}  // namespace texsynth::server
