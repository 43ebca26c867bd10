#include "server/store/postgres/connection.h"

#include <endian.h>
#include <fcntl.h>
#include <libpq-fe.h>
#include <poll.h>
#include <sys/socket.h>
#include <unistd.h>

#include <cstdlib>
#include <utility>

#include "absl/strings/ascii.h"
#include "absl/strings/str_replace.h"
#include "engine/runtime/status.h"
#include "server/runtime/text.h"

namespace texsynth::server {
namespace {

// bigint, text and bytea: in the order of a parameter's alternatives.
constexpr Oid kTypes[] = {20, 25, 17};
constexpr int kBinary = 1;
// A plan suits the sizes that the tables had, and a burst of jobs changes those long before
// PostgreSQL analyses them again. A connection that does little would spend most on planning, so
// plans last for both this time and this many transactions.
constexpr Duration kPlanLife = std::chrono::seconds(10);
constexpr int64_t kPlanTransactions = 1000;
// libpq sends more than 8 KiB in pieces. PostgreSQL's timeout for a stalled transaction does not
// run within a pipeline, so a replica that paused between two pieces would keep its locks.
constexpr size_t kMaxPipelineBytes = 8000;
// More than the protocol adds to a statement, and to each parameter.
constexpr size_t kStatementFraming = 128;
constexpr size_t kParameterFraming = 16;

using Result = std::unique_ptr<PGresult, decltype(&PQclear)>;

std::string Expand(absl::string_view sql) {
  return absl::StrReplaceAll(
      sql, {{"{now}", "(date_part('epoch', statement_timestamp()) * 1000000)::bigint"},
            {"{lock}", "FOR UPDATE"},
            {"{lock_or_skip}", "FOR UPDATE SKIP LOCKED"},
            {"{keep}", "FOR KEY SHARE"},
            {"{in_list}", "= ANY(string_to_array($1, ','))"},
            {"{serial}", "BIGINT GENERATED ALWAYS AS IDENTITY PRIMARY KEY"},
            {"{bytes}", "BYTEA"}});
}

std::string Describe(const char* message) {
  std::string text = absl::StrCat("PostgreSQL: ", Printable(message));
  absl::RemoveExtraAsciiWhitespace(&text);
  return text;
}

// The binary form of a value, which for an integer is kept in `storage`.
absl::string_view Encode(const Parameters::value_type& value, uint64_t& storage) {
  if (const auto* text = std::get_if<absl::string_view>(&value)) return *text;
  if (const auto* bytes = std::get_if<Bytes>(&value)) return bytes->data;
  storage = htobe64(std::get<int64_t>(value));
  return {reinterpret_cast<const char*>(&storage), sizeof(storage)};
}

void AppendBigEndian(uint64_t value, int bytes, std::string& out) {
  while (bytes-- > 0) out += static_cast<char>(value >> 8 * bytes);
}

class PostgresRow final : public Row {
 public:
  PostgresRow(const PGresult* result, int row) : result_(result), row_(row) {}
  int64_t Integer(int column) const override {
    const absl::string_view bytes = View(column);  // Big-endian, of any width.
    uint64_t value = !bytes.empty() && (bytes[0] & 0x80) != 0 ? ~uint64_t{0} : 0;
    for (const char byte : bytes) value = value << 8 | static_cast<unsigned char>(byte);
    return static_cast<int64_t>(value);
  }
  absl::string_view View(int column) const override {
    return {PQgetvalue(result_, row_, column),
            static_cast<size_t>(PQgetlength(result_, row_, column))};
  }

 private:
  const PGresult* result_;
  int row_;
};

// A statement that sets the database's own timeouts, for the session or for one transaction.
std::string SetTimeouts(const PostgresOptions& options, bool local) {
  const auto set = [&](const char* name, Duration time) {
    return absl::StrCat("set_config('", name, "', '", time.count() / 1000, "', ",
                        local ? "true" : "false", ")");
  };
  // The database gives up on a lock before we give up on the database, since a backend that waits
  // for a lock does not notice that its client has gone.
  return absl::StrCat("SELECT ", set("lock_timeout", options.answer_timeout * 2 / 3), ", ",
                      set("idle_in_transaction_session_timeout", options.stall_timeout));
}

}  // namespace

absl::StatusOr<std::unique_ptr<PostgresConnection>> PostgresConnection::Open(
    const LibpqSettings& host, const char* target, const PostgresOptions& options,
    Watchdog& watchdog) {
  LibpqSettings settings = host;
  // Unless the URL has its own. The timeouts turn a database that has vanished without a word into
  // an error.
  settings.insert({{"fallback_application_name", "texsynthd"},
                   {"connect_timeout", "5"},
                   {"keepalives_idle", "10"},
                   {"keepalives_interval", "5"},
                   {"tcp_user_timeout", "20000"}});
  settings["target_session_attrs"] = target;
  settings["client_encoding"] = "UTF8";
  if (std::string password = options.password(); !password.empty()) {
    settings["password"] = std::move(password);
  }
  std::vector<const char*> keys;
  std::vector<const char*> values;
  for (const auto& [key, value] : settings) {
    keys.push_back(key.c_str());
    values.push_back(value.c_str());
  }
  keys.push_back(nullptr);
  values.push_back(nullptr);
  PGconn* handle = PQconnectdbParams(keys.data(), values.data(), /*expand_dbname=*/0);
  auto connection = std::make_unique<PostgresConnection>(handle, watchdog);
  if (connection->broken()) return absl::UnavailableError(Describe(PQerrorMessage(handle)));
  // Notices would go to stderr, past the log's format.
  PQsetNoticeProcessor(
      handle, [](void*, const char*) {}, nullptr);
  connection->set_timeout(options.answer_timeout);
  connection->ConfigureSession(options);
  TEXSYNTH_RETURN_IF_ERROR(connection->status());
  return connection;
}

PostgresConnection::PostgresConnection(PGconn* handle, Watchdog& watchdog)
    : handle_(handle), socket_(fcntl(PQsocket(handle), F_DUPFD_CLOEXEC, 0)), watchdog_(watchdog) {}

PostgresConnection::~PostgresConnection() {
  PQfinish(handle_);
  if (socket_ >= 0) close(socket_);
}

void PostgresConnection::ConfigureSession(const PostgresOptions& options) {
  bool pooled = true;
  // On a standby, every transaction is read-only.
  Query("SELECT pg_backend_pid(), current_setting('transaction_read_only')", {},
        [&](const Row& row) {
          // A pooler greets its clients with process ids of its own making.
          pooled = row.Integer(0) != PQbackendPID(handle_);
          writable_ = row.View(1) == "off";
        });
  pooled_ = pooled;
  if (pooled_) local_timeouts_ = SetTimeouts(options, /*local=*/true);
  if (pooled_ || !writable_) return;
  // Planning takes longer than running these statements. All have an index, which must also win
  // while a table is still empty; the price that this puts on other plans would start the compiler.
  // The keepalives free the locks of a replica whose machine vanishes in the middle of a pipeline.
  Script(
      "SET plan_cache_mode = force_generic_plan; SET enable_seqscan = off; SET jit = off; "
      "SET tcp_keepalives_idle = 10; SET tcp_keepalives_interval = 5; SET tcp_keepalives_count = "
      "3; " +
      SetTimeouts(options, /*local=*/false));
}

void PostgresConnection::Begin() {
  in_transaction_ = true;
  Defer("BEGIN ISOLATION LEVEL READ COMMITTED", {});
  if (pooled_) Defer(local_timeouts_, {});
}

Watchdog::Alarm PostgresConnection::StartTimer() {
  return {watchdog_, next_timeout_.value_or(timeout_), [this] {
            timed_out_ = true;
            shutdown(socket_, SHUT_RDWR);
          }};
}

void PostgresConnection::Reset() {
  if (!pooled_ && ++transactions_ >= kPlanTransactions && Clock::now() > planned_ + kPlanLife) {
    Script("DISCARD PLANS");
    planned_ = Clock::now();
    transactions_ = 0;
  }
  status_ = absl::OkStatus();
  events_.clear();
  rebuffed_ = in_transaction_ = false;
  next_timeout_.reset();
}

bool PostgresConnection::broken() const {
  return timed_out_ || out_of_step_ || PQstatus(handle_) != CONNECTION_OK;
}

void PostgresConnection::Script(const std::string& sql) {
  Flush();
  const Watchdog::Alarm timer = StartTimer();
  Check(Result(PQexec(handle_, sql.c_str()), PQclear).get());
  next_timeout_.reset();
}

void PostgresConnection::Insert(absl::string_view table, const std::vector<Parameters>& rows) {
  if (rows.empty()) return;
  Flush();  // A pipeline allows no COPY.
  if (!ok()) return;
  const Watchdog::Alarm timer = StartTimer();
  const std::string statement = absl::StrCat("COPY ", table, " FROM STDIN (FORMAT binary)");
  if (!Check(Result(PQexec(handle_, statement.c_str()), PQclear).get())) return;
  // The signature, then no flags and no extension. A failed send shows in the result.
  constexpr char kHeader[] = "PGCOPY\n\377\r\n\0\0\0\0\0\0\0\0\0";
  std::string data(kHeader, sizeof(kHeader) - 1);
  for (const Parameters& row : rows) {
    AppendBigEndian(row.size(), 2, data);
    for (const auto& value : row) {
      uint64_t storage = 0;
      const absl::string_view bytes = Encode(value, storage);
      AppendBigEndian(bytes.size(), 4, data);
      data.append(bytes.data(), bytes.size());
    }
    // Few enough sends, yet none so large that either side must map fresh memory for it.
    if (data.size() < 60'000) continue;
    PQputCopyData(handle_, data.data(), static_cast<int>(data.size()));
    data.clear();
  }
  AppendBigEndian(0xffff, 2, data);
  PQputCopyData(handle_, data.data(), static_cast<int>(data.size()));
  PQputCopyEnd(handle_, nullptr);
  Check(Result(PQgetResult(handle_), PQclear).get());
  PQclear(PQgetResult(handle_));  // The null that ends the statement's results.
}

std::vector<std::string> PostgresConnection::AwaitNotifications(int interrupt) {
  pollfd sources[] = {{.fd = PQsocket(handle_), .events = POLLIN},
                      {.fd = interrupt, .events = POLLIN}};
  // Some may have come in with the answer to a statement.
  PGnotify* notification = PQnotifies(handle_);
  if (notification == nullptr) {
    poll(sources, 2, /*timeout=*/-1);
    PQconsumeInput(handle_);
    notification = PQnotifies(handle_);
  }
  std::vector<std::string> payloads;
  for (; notification != nullptr; notification = PQnotifies(handle_)) {
    payloads.emplace_back(notification->extra);
    PQfreemem(notification);
  }
  return payloads;
}

int64_t PostgresConnection::Run(absl::string_view sql, const Parameters& parameters,
                                RowHandler on_row) {
  RunLater(sql, parameters, on_row);
  Flush();
  return ok() ? rows_changed_ : 0;
}

// libpq copies each request into its buffer.
void PostgresConnection::RunLater(absl::string_view sql, const Parameters& parameters,
                                  DeferredRowHandler&& on_row) {
  const size_t count = parameters.size();
  std::vector<uint64_t> integers(count);
  std::vector<Oid> types(count);
  std::vector<const char*> values(count);
  std::vector<int> lengths(count);
  const std::vector<int> formats(count, kBinary);
  auto prepared = prepared_.find(sql);
  const std::string text = prepared == prepared_.end() ? Expand(sql) : "";
  size_t bytes = kStatementFraming + text.size();
  for (size_t i = 0; i < count; ++i) {
    const absl::string_view view = Encode(parameters[i], integers[i]);
    types[i] = kTypes[parameters[i].index()];
    values[i] = view.empty() ? "" : view.data();  // A null pointer would be NULL.
    lengths[i] = static_cast<int>(view.size());
    bytes += kParameterFraming + view.size();
  }
  if (pipeline_bytes_ + bytes > kMaxPipelineBytes) Flush();
  if (!ok()) return;
  // Outside a transaction, a pipeline is one, which keeps no lock while this process pauses.
  const bool needs_timeouts = !local_timeouts_.empty() && !in_transaction_;
  if (needs_timeouts && PQpipelineStatus(handle_) == PQ_PIPELINE_OFF) {
    PQenterPipelineMode(handle_);
    RunLater(local_timeouts_, {}, [](const Row&) {});
  }
  if (bytes > kMaxPipelineBytes && !needs_timeouts) {
    const Watchdog::Alarm timer = StartTimer();
    const Result result(PQexecParams(handle_, Expand(sql).c_str(), count, types.data(),
                                     values.data(), lengths.data(), formats.data(), kBinary),
                        PQclear);
    Receive(result.get(), on_row);
    return;
  }
  pipeline_bytes_ += bytes;
  PQenterPipelineMode(handle_);
  int sent = 0;
  if (pooled_) {
    sent = PQsendQueryParams(handle_, text.c_str(), count, types.data(), values.data(),
                             lengths.data(), formats.data(), kBinary);
  } else {
    if (prepared == prepared_.end()) {
      const std::string name = absl::StrCat("s", names_used_++);
      if (PQsendPrepare(handle_, name.c_str(), text.c_str(), count, types.data()) == 0) {
        Check(nullptr);
        return;
      }
      prepared = prepared_.emplace(sql, name).first;
      awaited_.push_back({.on_row = [](const Row&) {}, .prepares = prepared->first});
    }
    sent = PQsendQueryPrepared(handle_, prepared->second.c_str(), count, values.data(),
                               lengths.data(), formats.data(), kBinary);
  }
  if (sent == 0) {
    Check(nullptr);
    return;
  }
  awaited_.push_back({.on_row = std::move(on_row)});
}

// After a failure, PostgreSQL skips the rest of the pipeline, a COMMIT too.
void PostgresConnection::Flush() {
  if (PQpipelineStatus(handle_) == PQ_PIPELINE_OFF) return;
  const Watchdog::Alarm timer = StartTimer();
  if (PQpipelineSync(handle_) == 0) Check(nullptr);
  pipeline_bytes_ = 0;
  for (const Awaited& request : std::exchange(awaited_, {})) {
    const Result result(PQgetResult(handle_), PQclear);
    if (!Receive(result.get(), request.on_row)) prepared_.erase(request.prepares);
    PQclear(PQgetResult(handle_));  // The null that ends the request's results.
  }
  // Outside BEGIN, this is where the commit happens, and may fail.
  Check(Result(PQgetResult(handle_), PQclear).get());
  if (PQexitPipelineMode(handle_) == 0) out_of_step_ = true;
  next_timeout_.reset();
}

bool PostgresConnection::Receive(PGresult* result, RowHandler on_row) {
  if (!Check(result)) return false;
  for (int row = 0; row < PQntuples(result); ++row) on_row(PostgresRow(result, row));
  rows_changed_ = std::atoll(PQcmdTuples(result));
  return true;
}

bool PostgresConnection::Check(const PGresult* result) {
  const ExecStatusType outcome = PQresultStatus(result);
  if (outcome == PGRES_COMMAND_OK || outcome == PGRES_TUPLES_OK || outcome == PGRES_COPY_IN ||
      outcome == PGRES_PIPELINE_SYNC) {
    return true;
  }
  if (!ok()) return false;
  const absl::string_view code =
      absl::NullSafeStringView(PQresultErrorField(result, PG_DIAG_SQLSTATE));
  // The primary message alone: the details quote rows, which may be another tenant's.
  const char* primary = PQresultErrorField(result, PG_DIAG_MESSAGE_PRIMARY);
  const std::string message = Describe(primary != nullptr ? primary : PQerrorMessage(handle_));
  // Classes: 08 connection, 25 a stalled or read-only transaction, 40 deadlock, 53 resources,
  // 55 a lock that is not available, 57 shutdown.
  const absl::string_view kind = code.substr(0, 2);
  rebuffed_ = kind == "40" || code == "25006";
  if (timed_out_) {
    status_ = absl::UnavailableError(absl::StrCat(
        "PostgreSQL: no answer in ", next_timeout_.value_or(timeout_).count() / 1e6, " s"));
  } else if (code == "53100") {
    status_ = DiskFullError();
  } else if (code == "42501") {
    status_ = absl::InternalError(absl::StrCat(
        message, "; the role must own the database: ALTER DATABASE name OWNER TO role"));
  } else if (broken() || code.empty() || kind == "08" || kind == "25" || kind == "40" ||
             kind == "53" || kind == "55" || kind == "57") {
    status_ = absl::UnavailableError(message);
  } else {
    status_ = absl::InternalError(message);
  }
  return false;
}

}  // namespace texsynth::server
