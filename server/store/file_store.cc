#include "server/store/file_store.h"

#include <algorithm>
#include <utility>

#include "absl/strings/str_join.h"
#include "engine/runtime/huge_pages.h"
#include "engine/runtime/status.h"
#include "proto/digest/sha256.h"
#include "server/runtime/log.h"
#include "server/store/damage.h"
#include "server/store/garbage.h"
#include "server/store/usage.h"

namespace texsynth::server {
namespace {

using Access = Database::Access;

constexpr size_t kBytesPerRead = 4 * kPieceBytes;
constexpr size_t kMaxRemembered = 1024;

void DeleteDraft(Transaction& sql, const std::string& id) {
  DeleteUnusedFiles(
      sql, sql.Strings("SELECT id FROM files WHERE id = $1 AND digest IS NULL {lock}", {id}));
}

}  // namespace

FileStore::FileStore(Database& database, Duration retention, const FileOptions& options)
    : database_(database),
      retention_(retention),
      renewal_(retention + std::min<Duration>(retention / 16, std::chrono::minutes(1))),
      draft_life_(options.draft_life),
      locations_(database, options.location, options.open),
      subscription_(database, [this](const Event& event) {
        if (event.kind == Event::Kind::kFileDeleted) cache_.Drop(event.id);
      }) {}

FileStore::~FileStore() {
  if (!database_.in_memory()) return;
  if (const absl::StatusOr<Storage*> home = locations_.At(locations_.home()); home.ok()) {
    (*home)->Sweep([](const std::vector<std::string>& ids) { return ids; }).IgnoreError();
  }
}

std::map<std::string, StoredFile> FileStore::Renew(Transaction& sql, const Tenant& tenant,
                                                   const std::string& digests) const {
  std::map<std::string, StoredFile> held;
  sql.Query(absl::StrCat("UPDATE files SET keep_until = {now} + $3 ",
                         "WHERE tenant = $2 AND digest {in_list} AND keep_until >= 0 RETURNING ",
                         kFileColumns),
            {digests, tenant.name, renewal_.count()},
            [&](const Row& row) { held[row.String(1)] = ToFile(row); });
  return held;
}

absl::StatusOr<std::map<std::string, StoredFile>> FileStore::Hold(
    const Tenant& tenant, const std::vector<std::string>& digests) {
  std::map<std::string, StoredFile> held;
  if (digests.empty()) return held;
  const std::string list = absl::StrJoin(digests, ",");
  const Clock::time_point start = Clock::now();
  // How long all of them will still have their whole retention left.
  Duration spare = renewal_ - retention_;
  TEXSYNTH_RETURN_IF_ERROR(database_.Transact(Access::kRead, [&](Transaction& sql) {
    sql.Query(absl::StrCat("SELECT ", kFileColumns, ", keep_until - {now} ",
                           "FROM files WHERE tenant = $2 AND digest {in_list} AND keep_until >= 0"),
              {list, tenant.name}, [&](const Row& row) {
                held[row.String(1)] = ToFile(row);
                spare = std::min(spare, Duration(row.Integer(4)) - retention_);
              });
    return absl::OkStatus();
  }));
  if (spare < Duration(0)) {
    TEXSYNTH_RETURN_IF_ERROR(database_.Transact(Access::kWrite, [&](Transaction& sql) {
      held = Renew(sql, tenant, list);
      return absl::OkStatus();
    }));
    spare = renewal_ - retention_;
  }
  Remember(tenant, digests, held, start + spare);
  return held;
}

void FileStore::Remember(const Tenant& tenant, const std::vector<std::string>& digests,
                         const std::map<std::string, StoredFile>& held, Clock::time_point due) {
  const MutexLock lock(mutex_);
  for (const std::string& digest : digests) held_.erase({tenant.name, digest});
  for (const auto& [digest, file] : held) {
    if (held_.size() == kMaxRemembered) held_.clear();
    held_[{tenant.name, digest}] = {file, due};
  }
}

std::optional<std::map<std::string, StoredFile>> FileStore::Recall(
    const Tenant& tenant, const std::vector<std::string>& digests) {
  std::map<std::string, StoredFile> files;
  const MutexLock lock(mutex_);
  for (const std::string& digest : digests) {
    const auto found = held_.find({tenant.name, digest});
    if (found == held_.end() || Clock::now() >= found->second.due) return std::nullopt;
    files[digest] = found->second.file;
  }
  return files;
}

absl::Status FileStore::Reserve(const Tenant& tenant, StoredFile& draft, int64_t bytes) {
  const bool is_new = draft.id.empty();
  if (is_new) {
    draft.id = NewFileId();
    draft.location = locations_.home();
  }
  TEXSYNTH_RETURN_IF_ERROR(database_.Transact(Access::kWrite, [&](Transaction& sql) {
    TEXSYNTH_RETURN_IF_ERROR(CheckStorageQuota(sql, tenant, bytes));
    // A crash of the database may undo the latest writes, which then shows in the size.
    const int64_t rows =
        is_new ? sql.Execute("INSERT INTO files VALUES ($1, $2, NULL, $3, {now} + $4, $5)",
                             {draft.id, tenant.name, bytes, draft_life_.count(), draft.location})
               : sql.Execute(R"(UPDATE files SET size = size + $3, keep_until = {now} + $4
                                WHERE id = $1 AND size = $2)",
                             {draft.id, draft.size, bytes, draft_life_.count()});
    return rows == 1 ? absl::OkStatus() : FileLostError();
  }));
  draft.size += bytes;
  return absl::OkStatus();
}

absl::Status FileStore::Write(const Tenant& tenant, Draft& draft, const SharedBytes& bytes,
                              bool last) {
  TEXSYNTH_RETURN_IF_ERROR(Reserve(tenant, draft.file, std::ssize(*bytes)));
  if (!draft.writer) {
    TEXSYNTH_ASSIGN_OR_RETURN(Storage* const storage, locations_.At(draft.file.location));
    draft.writer = storage->Create(draft.file.id);
  }
  TEXSYNTH_RETURN_IF_ERROR(Counted(draft.writer->Write(bytes, last)));
  if (!last) return absl::OkStatus();
  draft.writer.reset();
  if (draft.file.size == std::ssize(*bytes)) cache_.Offer(draft.file.id, bytes);
  return absl::OkStatus();
}

absl::StatusOr<StoredFile> FileStore::Publish(const Tenant& tenant, const Draft& draft) {
  StoredFile file;
  // Not durable: the job that names the image is, and so makes it so.
  TEXSYNTH_RETURN_IF_ERROR(database_.Transact(Access::kWrite, [&](Transaction& sql) {
    const DamagedTwins damaged(sql, tenant.name, {draft.file});
    // Two uploads of one image that end together may both stay, which harms nothing.
    const auto held = Renew(sql, tenant, draft.file.digest);
    file = held.empty() ? draft.file : held.begin()->second;
    if (!held.empty()) {
      DeleteDraft(sql, draft.file.id);
      return absl::OkStatus();
    }
    const int64_t rows = sql.Execute(
        "UPDATE files SET digest = $3, keep_until = {now} + $4 WHERE id = $1 AND size = $2",
        {file.id, file.size, file.digest, renewal_.count()});
    if (rows != 1) return FileLostError();
    damaged.Replace(sql);
    return absl::OkStatus();
  }));
  return file;
}

absl::StatusOr<StoredFile> FileStore::Put(const Tenant& tenant, const std::string& digest,
                                          std::string bytes) {
  Draft draft = {.file = {.digest = digest}};
  const absl::Status written = Write(tenant, draft, Share(std::move(bytes)), /*last=*/true);
  if (written.ok()) return Publish(tenant, draft);
  Discard(draft);
  return written;
}

void FileStore::Discard(Draft& draft) {
  draft.writer.reset();
  if (draft.file.id.empty()) return;
  const auto drop = [&](Transaction& sql) {
    DeleteDraft(sql, draft.file.id);
    return absl::OkStatus();
  };
  database_.Transact(Access::kWrite, drop).IgnoreError();
}

absl::StatusOr<StoredFile> FileStore::WriteOutput(const std::string& job_id,
                                                  const SharedBytes& bytes) {
  const StoredFile file = {
      .id = NewOutputId(job_id), .size = std::ssize(*bytes), .location = locations_.home()};
  TEXSYNTH_ASSIGN_OR_RETURN(Storage* const storage, locations_.At(file.location));
  const absl::Status written = Counted(storage->Create(file.id)->Write(bytes, /*last=*/true));
  if (!written.ok()) {
    if (!absl::IsUnavailable(written)) storage->Delete(file.id).IgnoreError();
    return written;
  }
  cache_.Offer(file.id, bytes);
  return file;
}

void FileStore::DiscardOutputs(const std::string& job_id, const std::vector<StoredFile>& outputs) {
  if (outputs.empty()) return;
  for (const StoredFile& file : outputs) cache_.Drop(file.id);
  bool taken = false;
  const absl::Status checked = database_.Transact(Access::kWrite, [&](Transaction& sql) {
    // Waits for a Succeed whose commit was never heard of. That took all of them or none, and if
    // they have since been deleted, the trash sees to it that this is durable first.
    sql.Defer("SELECT 1 FROM jobs WHERE id = $1 {lock}", {job_id});
    taken =
        sql.Integer("SELECT 1 FROM files WHERE id = $1 UNION ALL SELECT 1 FROM trash WHERE id = $1",
                    {outputs[0].id})
            .has_value();
    return absl::OkStatus();
  });
  if (!checked.ok() || taken) return;
  const absl::StatusOr<Storage*> storage = locations_.At(outputs[0].location);
  for (const StoredFile& file : outputs) {
    if (!storage.ok() || !(*storage)->Delete(file.id).ok()) return;
  }
}

absl::Status FileStore::Fill(const StoredFile& file, int64_t offset, std::span<char> bytes) {
  if (bytes.empty()) return absl::OkStatus();
  const auto read_at = [&](const std::string& location) {
    TEXSYNTH_ASSIGN_OR_RETURN(Storage* const storage, locations_.At(location));
    return storage->Read(file.id, offset, bytes);
  };
  // The operator may have moved the files, or this replica may mount their folder elsewhere.
  const std::string& home = locations_.home();
  if (!file.location.empty() && !home.empty() && file.location != home && read_at(home).ok()) {
    return absl::OkStatus();
  }
  const absl::Status status = read_at(file.location);
  return IsLoss(status) ? ReportDamage(file, status) : Counted(status);
}

absl::StatusOr<SharedBytes> FileStore::Read(const StoredFile& file) {
  if (SharedBytes whole = cache_.Find(file.id)) return whole;
  if (file.location == kMemoryLocation) {
    TEXSYNTH_ASSIGN_OR_RETURN(Storage* const storage, locations_.At(file.location));
    SharedBytes whole = storage->InMemory(file.id);
    if (whole && std::ssize(*whole) == file.size) return whole;
  }
  const auto bytes = std::make_shared<std::string>(StringWithRoom(file.size));
  bytes->resize(file.size);
  for (size_t at = 0; at < bytes->size(); at += kBytesPerRead) {
    TEXSYNTH_RETURN_IF_ERROR(
        Fill(file, at, {&(*bytes)[at], std::min(kBytesPerRead, bytes->size() - at)}));
  }
  if (NeedsCheck(file)) TEXSYNTH_RETURN_IF_ERROR(CompareDigest(file, Sha256Hex(*bytes)));
  cache_.Offer(file.id, bytes);
  return bytes;
}

absl::Status FileStore::Verify(const StoredFile& file) {
  if (!NeedsCheck(file)) return absl::OkStatus();
  Sha256 hash;
  std::string bytes;
  for (int64_t at = 0; at < file.size; at += std::ssize(bytes)) {
    bytes.resize(std::min<int64_t>(kBytesPerRead, file.size - at));
    TEXSYNTH_RETURN_IF_ERROR(Fill(file, at, bytes));
    hash.Update(bytes);
  }
  return CompareDigest(file, hash.Hex());
}

absl::Status FileStore::Probe(const StoredFile& file) {
  if (!NeedsCheck(file)) return absl::OkStatus();
  // This leaves it in memory, which spares the download its read.
  if (file.size <= kProbedWholeBytes) return Read(file).status();
  char last[1];
  return Fill(file, file.size - 1, last);
}

absl::Status FileStore::CompareDigest(const StoredFile& file, const std::string& found) {
  return found == file.digest ? absl::OkStatus() : ReportDamage(file, FileChangedError());
}

absl::Status FileStore::ReportDamage(const StoredFile& file, const absl::Status& cause) {
  cache_.Drop(file.id);
  {
    const MutexLock lock(mutex_);
    std::erase_if(held_, [&](const auto& entry) { return entry.second.file.id == file.id; });
  }
  const absl::StatusOr<bool> marked = MarkDamaged(database_, file.id);
  // Only the database can tell a missing file from a deleted one.
  if (absl::IsNotFound(cause) && absl::IsUnavailable(marked.status())) return marked.status();
  if (!marked.value_or(true)) return absl::NotFoundError("the file has been deleted");
  Log(Severity::kError, "a stored file is damaged",
      {{"file", file.id}, {"error", cause.message()}});
  return Counted(absl::DataLossError(cause.message()));
}

absl::Status FileStore::Counted(absl::Status status) {
  if (!status.ok()) ++failures_;
  return status;
}

bool NeedsCheck(const StoredFile& file) {
  return IsSha256Hex(file.digest) && file.location != kMemoryLocation;
}

bool IsLoss(const absl::Status& status) {
  return absl::IsDataLoss(status) || absl::IsNotFound(status);
}

StoredFile ToFile(const Row& row) {
  return {row.String(0), row.String(1), row.Integer(2), row.String(3)};
}

}  // namespace texsynth::server
