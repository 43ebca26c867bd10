#include "server/store/job_store.h"

#include <algorithm>
#include <utility>

#include "absl/strings/str_join.h"
#include "engine/runtime/status.h"
#include "server/runtime/text.h"
#include "server/store/file_store.h"
#include "server/store/garbage.h"
#include "server/store/roster.h"
#include "server/store/usage.h"

namespace texsynth::server {
namespace {

using Access = Database::Access;

constexpr int kIdDigits = 20;
constexpr Duration kFullQueueDelay = std::chrono::milliseconds(500);

// More submissions of one tenant than can be under way at once, unseen by each other.
constexpr int64_t kQueueMargin = 500;

// JobRecord::version, which is odd while no live worker fits the job. So the row need not change
// when workers come and go.
std::string VersionColumn() {
  return absl::StrCat("2 * version + CASE WHEN state <> 1 THEN 0 WHEN memory <= ",
                      LargestLiveBudget(), " THEN 0 ELSE 1 END");
}

std::string SelectJobs(absl::string_view condition) {
  return absl::StrCat("SELECT ", JobColumns(), " FROM jobs WHERE ", condition);
}

absl::Status Find(Transaction& sql, const Tenant& tenant, const std::string& id, JobRecord& job) {
  job = {};
  if (IsJobId(id)) {
    sql.Query(SelectJobs("id = $1"), {id}, [&](const Row& row) { job = ToRecord(row); });
  }
  return job.seq != 0 && job.tenant == tenant.name ? absl::OkStatus() : JobNotFoundError(id);
}

absl::Status QueueFullError(const Tenant& tenant) {
  return TryLaterError(absl::StrCat("the queue is full, at its limit of ", tenant.max_queued_jobs,
                                    " waiting jobs; try again shortly"),
                       kFullQueueDelay);
}

// What a submission must know first. Locks the rows that it will refer to.
struct Circumstances {
  // The seq of a job that answers it from the cache, and that of the tenant's newest job; or 0.
  int64_t earlier = 0;
  int64_t newest = 0;
  // An error if an input is gone.
  absl::Status inputs;
};

Circumstances LookAround(Transaction& sql, const Tenant& tenant, const NewJob& job) {
  Circumstances found;
  sql.Defer(R"(SELECT (SELECT seq FROM jobs WHERE cache_key = NULLIF($1, '') AND tenant = $2
                       LIMIT 1 {lock}),
                      (SELECT max(seq) FROM jobs WHERE tenant = $2))",
            {job.cache_key, tenant.name}, [&](const Row& row) {
              found.earlier = row.Integer(0);
              found.newest = row.Integer(1);
            });
  const std::string ids = absl::StrJoin(
      job.inputs, ",", [](std::string* out, const StoredFile& file) { *out += file.id; });
  const std::vector<std::string> kept =
      sql.Strings("SELECT id FROM files WHERE id {in_list} AND keep_until >= 0 {keep}", {ids});
  for (const StoredFile& file : job.inputs) {
    if (std::ranges::count(kept, file.id) > 0) continue;
    found.inputs = absl::FailedPreconditionError(
        absl::StrCat("image ", file.digest,
                     " has just expired, been deleted or been found damaged; upload it again"));
  }
  return found;
}

// Deferred. Does nothing, and leaves `record` as it is, if the job's request_id is taken.
void Insert(Transaction& sql, const Tenant& tenant, const std::string& id, const NewJob& job,
            JobRecord& record) {
  sql.Defer(absl::StrCat(R"(INSERT INTO jobs (id, tenant, request_id, state, priority, method,
                memory, time_limit, storage_quota, created, recipe_digest, summary, recipe)
              VALUES ($1, $2, NULLIF($3, ''), 1, $4, $5, $6, $7, $8, {now}, $9, $10, $11)
              ON CONFLICT DO NOTHING RETURNING )",
                         JobColumns()),
            {id, tenant.name, job.request_id, job.priority, job.method, job.memory,
             job.time_limit.count(), tenant.max_stored_bytes, job.recipe_digest, Bytes{job.summary},
             Bytes{job.recipe}},
            [&record](const Row& row) { record = ToRecord(row); });
  for (const auto& [name, value] : job.labels) {
    sql.Defer("INSERT INTO labels SELECT seq, $2, $3 FROM jobs WHERE id = $1", {id, name, value});
  }
  for (int64_t slot = 0; slot < std::ssize(job.inputs); ++slot) {
    sql.Defer("INSERT INTO job_files SELECT seq, 0, $2, $3 FROM jobs WHERE id = $1",
              {id, slot, job.inputs[slot].id});
  }
}

// Finds the job that has this one's request_id, or else returns `otherwise`.
absl::Status FindRepeated(Transaction& sql, const Tenant& tenant, const NewJob& job,
                          const absl::Status& otherwise, JobRecord& record) {
  std::string id;
  std::string recipe_digest;
  sql.Query("SELECT id, recipe_digest FROM jobs WHERE request_id = $1 AND tenant = $2",
            {job.request_id, tenant.name}, [&](const Row& row) {
              id = row.String(0);
              recipe_digest = row.String(1);
            });
  if (id.empty()) return otherwise;
  if (recipe_digest == job.recipe_digest) return Find(sql, tenant, id, record);
  return absl::AlreadyExistsError(
      absl::StrCat("settings.request_id: \"", job.request_id, "\" belongs to job ", id,
                   ", which has another recipe; give each job an id of its own"));
}

// With the files that only it was keeping. The caller has locked the job, perhaps in a statement
// that it has deferred.
void DeleteJob(Transaction& sql, const std::string& id, const std::string& tenant) {
  const std::vector<std::string> files =
      sql.Strings(R"(SELECT id FROM files WHERE keep_until <= {now} AND id IN (
                       SELECT file FROM job_files
                       WHERE job = (SELECT seq FROM jobs WHERE id = $1 AND tenant = $2))
                     ORDER BY id {lock})",
                  {id, tenant});
  sql.Defer("DELETE FROM jobs WHERE id = $1 AND tenant = $2", {id, tenant});
  DeleteUnusedFiles(sql, files);
}

// Deferred. The copy keeps the key, so a result stays cached for as long as it is asked for.
void CopyResult(Transaction& sql, int64_t from, const std::string& to, JobRecord& record) {
  sql.Defer(absl::StrCat(R"(UPDATE jobs SET state = 3, cached = 1, millionths = 1000000,
                 ended = created,
                 (cache_key, outcome) = (SELECT cache_key, outcome FROM jobs WHERE seq = $1)
               WHERE id = $2 RETURNING )",
                         JobColumns()),
            {from, to}, [&record](const Row& row) { record = ToRecord(row); });
  sql.Defer(R"(INSERT INTO job_files SELECT seq, 1, slot, file FROM job_files, jobs
               WHERE job = $1 AND is_output = 1 AND id = $2)",
            {from, to});
}

}  // namespace

// Counting takes as long as the queue is, and is exact only if submissions take turns. Both are
// spared while an earlier count leaves room for as many new jobs as there have been numbers since.
absl::Status JobStore::CheckRoomInQueue(Transaction& sql, const Tenant& tenant, int64_t newest) {
  if (newest > 0) {  // Otherwise the tenant may have no row yet.
    const MutexLock lock(mutex_);
    const Census& last = censuses_[tenant.name];
    const int64_t since = std::max<int64_t>(newest - last.newest, 0);
    if (last.unended + since + kQueueMargin < tenant.max_queued_jobs) return absl::OkStatus();
  }
  while (sql.ok() && !sql.Integer("SELECT 1 FROM tenants WHERE name = $1 {lock}", {tenant.name})) {
    sql.Execute("INSERT INTO tenants VALUES ($1) ON CONFLICT DO NOTHING", {tenant.name});
  }
  // One statement, since workers move jobs between the two states meanwhile.
  Census census = {.newest = newest};
  int64_t queued = 0;
  sql.Query(R"(SELECT (SELECT count(*) FROM jobs WHERE state = 1 AND tenant = $1),
                      (SELECT count(*) FROM jobs WHERE state = 2 AND tenant = $1))",
            {tenant.name}, [&](const Row& row) {
              queued = row.Integer(0);
              census.unended = queued + row.Integer(1);
            });
  if (sql.ok()) {
    const MutexLock lock(mutex_);
    censuses_[tenant.name] = census;
  }
  return queued < tenant.max_queued_jobs ? absl::OkStatus() : QueueFullError(tenant);
}

absl::StatusOr<Admission> JobStore::Submit(const Tenant& tenant, const NewJob& job) {
  const std::string id = RandomHex(kIdDigits);
  JobRecord record;
  TEXSYNTH_RETURN_IF_ERROR(database_.Transact(Access::kDurable, [&](Transaction& sql) {
    record = {};
    const Circumstances found = LookAround(sql, tenant, job);
    absl::Status refusal =
        found.earlier == 0 ? CheckStorageQuota(sql, tenant, 1) : absl::OkStatus();
    if (found.earlier == 0 && refusal.ok()) refusal = CheckRoomInQueue(sql, tenant, found.newest);
    refusal.Update(found.inputs);
    if (!refusal.ok()) return FindRepeated(sql, tenant, job, refusal, record);

    Insert(sql, tenant, id, job, record);
    if (found.earlier == 0) {
      sql.Announce(Event::Kind::kQueued, id);
    } else {
      CopyResult(sql, found.earlier, id, record);
    }
    return absl::OkStatus();
  }));
  if (record.id.empty()) {
    TEXSYNTH_RETURN_IF_ERROR(database_.Transact(Access::kRead, [&](Transaction& sql) {
      return FindRepeated(sql, tenant, job,
                          absl::UnavailableError("the job is just being deleted; try again"),
                          record);
    }));
  }
  const bool repeated = record.id != id;
  return Admission{std::move(record), repeated};
}

absl::StatusOr<JobRecord> JobStore::Get(const Tenant& tenant, const std::string& id) {
  JobRecord job;
  TEXSYNTH_RETURN_IF_ERROR(database_.Transact(
      Access::kRead, [&](Transaction& sql) { return Find(sql, tenant, id, job); }));
  return job;
}

absl::StatusOr<JobPage> JobStore::List(const Tenant& tenant, const JobFilter& filter) {
  std::string statement = SelectJobs("tenant = $1 AND seq < $2");
  Parameters parameters = {tenant.name, filter.before, filter.max_jobs + 1};
  if (filter.state) absl::StrAppend(&statement, " AND state = ", static_cast<int>(*filter.state));
  for (const auto& [name, value] : filter.labels) {
    parameters.insert(parameters.end(), {name, value});
    absl::StrAppend(&statement, " AND seq IN (SELECT job FROM labels WHERE name = $",
                    parameters.size() - 1, " AND value = $", parameters.size(), ")");
  }
  absl::StrAppend(&statement, " ORDER BY seq DESC LIMIT $3");

  JobPage page;
  int64_t bytes = 0;
  TEXSYNTH_RETURN_IF_ERROR(database_.Transact(Access::kRead, [&](Transaction& sql) {
    sql.Query(statement, parameters, [&](const Row& row) {
      if (page.more) return;
      JobRecord job = ToRecord(row);
      bytes += std::ssize(job.summary) + std::ssize(job.outcome) + std::ssize(job.error.message());
      page.more = std::ssize(page.jobs) == filter.max_jobs ||
                  (bytes > filter.max_bytes && !page.jobs.empty());
      if (!page.more) page.jobs.push_back(std::move(job));
    });
    return absl::OkStatus();
  }));
  return page;
}

absl::StatusOr<JobRecord> JobStore::GetWithOutputs(const Tenant& tenant, const std::string& id) {
  if (!IsJobId(id)) return JobNotFoundError(id);
  JobRecord job;
  TEXSYNTH_RETURN_IF_ERROR(database_.Transact(Access::kRead, [&](Transaction& sql) {
    job = {};
    sql.Defer(SelectJobs("id = $1"), {id}, [&](const Row& row) { job = ToRecord(row); });
    // Second, so that a job that is seen to have succeeded has its outputs, or has been deleted.
    sql.Query(absl::StrCat("SELECT ", kFileColumns, R"( FROM job_files JOIN files ON id = file
                           WHERE job = (SELECT seq FROM jobs WHERE id = $1) AND is_output = 1
                           ORDER BY slot)"),
              {id}, [&](const Row& row) { job.outputs.push_back(ToFile(row)); });
    return job.seq != 0 && job.tenant == tenant.name ? absl::OkStatus() : JobNotFoundError(id);
  }));
  return job;
}

absl::StatusOr<JobRecord> JobStore::Cancel(const Tenant& tenant, const std::string& id) {
  JobRecord job;
  TEXSYNTH_RETURN_IF_ERROR(database_.Transact(Access::kDurable, [&](Transaction& sql) {
    TEXSYNTH_RETURN_IF_ERROR(Find(sql, tenant, id, job));
    if (sql.Execute(R"(UPDATE jobs SET state = 5, ended = {now}, version = version + 1
                       WHERE seq = $1 AND ended IS NULL)",
                    {job.seq}) == 1) {
      sql.Announce(Event::Kind::kStopped, id);
    }
    return Find(sql, tenant, id, job);
  }));
  return job;
}

absl::Status JobStore::Delete(const Tenant& tenant, const std::string& id) {
  if (!IsJobId(id)) return JobNotFoundError(id);
  bool found = false;
  return database_.Transact(Access::kDurable, [&](Transaction& sql) {
    found = false;
    sql.Defer("SELECT ended FROM jobs WHERE id = $1 AND tenant = $2 {lock}", {id, tenant.name},
              [&](const Row& row) {
                found = true;
                if (row.Integer(0) == 0) sql.Announce(Event::Kind::kStopped, id);
              });
    DeleteJob(sql, id, tenant.name);
    return found ? absl::OkStatus() : JobNotFoundError(id);
  });
}

absl::StatusOr<int64_t> JobStore::Expire(Duration retention) {
  std::string id;
  TEXSYNTH_RETURN_IF_ERROR(database_.Transact(Access::kWrite, [&](Transaction& sql) {
    id.clear();
    std::string tenant;
    sql.Query(R"(SELECT id, tenant FROM jobs WHERE ended <= {now} - $1
                 ORDER BY ended LIMIT 1 {lock_or_skip})",
              {retention.count()}, [&](const Row& row) {
                id = row.String(0);
                tenant = row.String(1);
              });
    if (!id.empty()) DeleteJob(sql, id, tenant);
    return absl::OkStatus();
  }));
  return id.empty() ? 0 : 1;
}

absl::StatusOr<std::map<std::string, int64_t>> JobStore::Versions(
    const std::vector<std::string>& ids) {
  std::map<std::string, int64_t> versions;
  TEXSYNTH_RETURN_IF_ERROR(database_.Transact(Access::kRead, [&](Transaction& sql) {
    sql.Query(absl::StrCat("SELECT id, ", VersionColumn(), " FROM jobs WHERE id {in_list}"),
              {absl::StrJoin(ids, ",")},
              [&](const Row& row) { versions[row.String(0)] = row.Integer(1); });
    return absl::OkStatus();
  }));
  return versions;
}

absl::StatusOr<std::vector<JobRecord>> JobStore::GetAll(const std::vector<std::string>& ids) {
  std::vector<JobRecord> jobs;
  TEXSYNTH_RETURN_IF_ERROR(database_.Transact(Access::kRead, [&](Transaction& sql) {
    sql.Query(SelectJobs("id {in_list}"), {absl::StrJoin(ids, ",")},
              [&](const Row& row) { jobs.push_back(ToRecord(row)); });
    return absl::OkStatus();
  }));
  return jobs;
}

absl::StatusOr<std::string> JobStore::Preview(const JobRecord& job) {
  std::string png;
  TEXSYNTH_RETURN_IF_ERROR(database_.Transact(Access::kRead, [&](Transaction& sql) {
    sql.Query("SELECT png FROM previews WHERE job = $1", {job.seq},
              [&](const Row& row) { png = row.String(0); });
    return absl::OkStatus();
  }));
  return png;
}

bool IsJobId(absl::string_view text) {
  return text.size() == kIdDigits &&
         text.find_first_not_of("0123456789abcdef") == absl::string_view::npos;
}

absl::Status JobNotFoundError(absl::string_view id) {
  return absl::NotFoundError(absl::StrCat("there is no job \"", Printable(id, 64),
                                          "\"; it may have expired or been deleted"));
}

std::string JobColumns() {
  return absl::StrCat("seq, id, tenant, state, ", VersionColumn(), R"(, preview_version, attempt,
      stage, millionths, cached, error_code, error_message, created, started, ended, summary,
      outcome, memory)");
}

JobRecord ToRecord(const Row& row) {
  return {.seq = row.Integer(0),
          .id = row.String(1),
          .tenant = row.String(2),
          .state = static_cast<JobState>(row.Integer(3)),
          .version = row.Integer(4),
          .preview_version = row.Integer(5),
          .attempts = row.Integer(6),
          .progress = {row.String(7), static_cast<double>(row.Integer(8)) / 1e6},
          .cached = row.Integer(9) != 0,
          .error = {static_cast<absl::StatusCode>(row.Integer(10)), row.View(11)},
          .created = Duration(row.Integer(12)),
          .started = Duration(row.Integer(13)),
          .ended = Duration(row.Integer(14)),
          .summary = row.String(15),
          .outcome = row.String(16),
          .wait_reason = row.Integer(4) % 2 == 0
                             ? ""
                             : absl::StrCat("no live worker has the ", ByteCount(row.Integer(17)),
                                            " of memory that this job needs")};
}

}  // namespace texsynth::server
