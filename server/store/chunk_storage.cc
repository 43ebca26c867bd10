#include "server/store/chunk_storage.h"

#include <algorithm>

#include "engine/runtime/status.h"

namespace texsynth::server {
namespace {

using Access = Database::Access;

// A row that fills a page of either database. PostgreSQL would cut a longer one into four times as
// many, and spend most of its time on fresh memory to copy it to.
constexpr int64_t kChunkBytes = 8000;
// Keeps a transaction short enough not to hold up others.
constexpr size_t kBytesPerTransaction = 500 * kChunkBytes;
constexpr int64_t kBytesPerDeletion = 5000 * kChunkBytes;

class ChunkWriter final : public Storage::Writer {
 public:
  ChunkWriter(Database& database, std::string id) : database_(database), id_(std::move(id)) {}

  absl::Status Write(const SharedBytes& bytes, bool last) override {
    absl::string_view rest = *bytes;
    do {
      const absl::string_view batch = rest.substr(0, kBytesPerTransaction);
      rest.remove_prefix(batch.size());
      TEXSYNTH_RETURN_IF_ERROR(
          database_.Transact(last && rest.empty() ? Access::kFinal : Access::kWrite,
                             [&](Transaction& sql) { return Insert(sql, batch); }));
      size_ += std::ssize(batch);
    } while (!rest.empty());
    return absl::OkStatus();
  }

 private:
  absl::Status Insert(Transaction& sql, absl::string_view batch) const {
    // A crash of the database may undo the latest writes, so this rules out a hole. It is a write
    // so that even an empty batch has a commit, which takes the earlier ones to the disk.
    if (size_ > 0 && sql.Execute(R"(UPDATE chunks SET start = start WHERE file = $1
                                    AND start >= $2 AND start + length(data) = $3)",
                                 {id_, size_ - kChunkBytes, size_}) == 0) {
      return FileLostError();
    }
    std::vector<Parameters> chunks;
    for (int64_t at = 0; at < std::ssize(batch); at += kChunkBytes) {
      chunks.push_back({id_, size_ + at, Bytes{batch.substr(at, kChunkBytes)}});
    }
    sql.Insert("chunks", chunks);
    return absl::OkStatus();
  }

  Database& database_;
  const std::string id_;
  int64_t size_ = 0;
};

class ChunkStorage final : public Storage {
 public:
  explicit ChunkStorage(Database& database) : database_(database) {}

  std::unique_ptr<Writer> Create(const std::string& id) override {
    return std::make_unique<ChunkWriter>(database_, id);
  }

  absl::Status Read(const std::string& id, int64_t offset, std::span<char> bytes) override {
    const int64_t end = offset + std::ssize(bytes);
    return database_.Transact(Access::kRead, [&](Transaction& sql) {
      size_t copied = 0;
      sql.Query("SELECT start, data FROM chunks WHERE file = $1 AND start > $2 AND start < $3",
                {id, offset - kChunkBytes, end}, [&](const Row& row) {
                  const int64_t from = std::max(offset, row.Integer(0));
                  const absl::string_view data =
                      absl::ClippedSubstr(row.View(1), from - row.Integer(0), end - from);
                  copied += data.copy(&bytes[from - offset], data.size());
                });
      if (copied == bytes.size()) return absl::OkStatus();
      return copied == 0 ? FileNotFoundError() : FileTooShortError();
    });
  }

  absl::Status Delete(const std::string& id) override {
    for (bool more = true; more;) {
      TEXSYNTH_RETURN_IF_ERROR(database_.Transact(Access::kWrite, [&](Transaction& sql) {
        more = sql.Execute(R"(DELETE FROM chunks WHERE file = $1
                              AND start < (SELECT min(start) FROM chunks WHERE file = $1) + $2)",
                           {id, kBytesPerDeletion}) > 0;
        return absl::OkStatus();
      }));
    }
    return absl::OkStatus();
  }

  absl::Status Sweep(FindOrphans find_orphans) override {
    for (std::string after;;) {
      std::vector<std::string> ids;
      TEXSYNTH_RETURN_IF_ERROR(database_.Transact(Access::kRead, [&](Transaction& sql) {
        // One step in the index for each file, where DISTINCT would visit each chunk.
        sql.Query(R"(WITH RECURSIVE ids (id) AS (
                       SELECT min(file) FROM chunks WHERE file > $1 UNION ALL
                       SELECT (SELECT min(file) FROM chunks WHERE file > id) FROM ids
                       WHERE id IS NOT NULL)
                     SELECT id FROM ids WHERE id IS NOT NULL LIMIT $2)",
                  {after, int64_t{kSweepPage}},
                  [&](const Row& row) { ids.push_back(row.String(0)); });
        return absl::OkStatus();
      }));
      if (ids.empty()) return absl::OkStatus();
      TEXSYNTH_RETURN_IF_ERROR(DeleteOrphans(ids, find_orphans));
      after = ids.back();
    }
  }

 private:
  Database& database_;
};

}  // namespace

std::unique_ptr<Storage> MakeChunkStorage(Database& database) {
  return std::make_unique<ChunkStorage>(database);
}

bool HasLastChunk(Transaction& sql, const std::string& id, int64_t size) {
  return size == 0 ||
         sql.Integer(
             "SELECT 1 FROM chunks WHERE file = $1 AND start >= $2 AND start + length(data) = $3",
             {id, size - kChunkBytes, size});
}

}  // namespace texsynth::server
