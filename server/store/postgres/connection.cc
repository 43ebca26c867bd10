#include "server/store/postgres/connection.h"

#include <endian.h>
#include <libpq-fe.h>
#include <poll.h>

#include <cstdlib>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "absl/strings/str_replace.h"
#include "engine/runtime/status.h"
#include "server/runtime/text.h"

namespace texsynth::server {
namespace {

constexpr Oid kByteaOid = 17;
constexpr Oid kBigintOid = 20;
constexpr Oid kTextOid = 25;
constexpr int kBinary = 1;

using Result = std::unique_ptr<PGresult, decltype(&PQclear)>;

std::string Expand(absl::string_view sql) {
  return absl::StrReplaceAll(
      sql, {{"{now}", "(extract(epoch FROM statement_timestamp()) * 1000000)::bigint"},
            {"{lock}", "FOR UPDATE"},
            {"{lock_or_skip}", "FOR UPDATE SKIP LOCKED"},
            {"{in_list}", "= ANY(string_to_array($1, ','))"},
            {"{serial}", "BIGINT GENERATED ALWAYS AS IDENTITY PRIMARY KEY"},
            {"{bytes}", "BYTEA"}});
}

std::string Describe(const char* message) {
  std::string text = absl::StrCat("PostgreSQL: ", Printable(message));
  absl::RemoveExtraAsciiWhitespace(&text);
  return text;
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

}  // namespace

absl::Status CheckPostgresUrl(const std::string& url) {
  PQconninfoOption* options = PQconninfoParse(url.c_str(), nullptr);
  bool sound = options != nullptr;
  // A bare "@" or "/" in a password moves the rest of it into the host, the port or the name.
  for (const PQconninfoOption* option = options; sound && option->keyword != nullptr; ++option) {
    const absl::string_view key = option->keyword;
    const absl::string_view value = absl::NullSafeStringView(option->val);
    if (key == "host" || key == "dbname") sound = !absl::StrContains(value, '@');
    if (key == "port") sound = value.find_first_not_of("0123456789,") == absl::string_view::npos;
  }
  PQconninfoFree(options);
  if (sound) return absl::OkStatus();
  return Invalid(
      "the URL is not of the form postgresql://USER:PASSWORD@HOST:PORT/DATABASE?OPTION=VALUE; "
      "percent-encode any @ / ? or % in the password, or use --store-password-file");
}

absl::StatusOr<std::unique_ptr<PostgresConnection>> PostgresConnection::Open(
    const PostgresOptions& options) {
  // Later entries override earlier ones, and empty ones are ignored. The timeouts turn a database
  // that has vanished without a word into an error.
  const std::pair<const char*, const char*> settings[] = {
      {"fallback_application_name", "texsynthd"},
      {"connect_timeout", "5"},
      {"keepalives_idle", "10"},
      {"keepalives_interval", "5"},
      {"tcp_user_timeout", "20000"},
      {"dbname", options.url.c_str()},
      {"client_encoding", "UTF8"},
      {"password", options.password.c_str()},
      {nullptr, nullptr}};
  std::vector<const char*> keys;
  std::vector<const char*> values;
  for (const auto& setting : settings) {
    keys.push_back(setting.first);
    values.push_back(setting.second);
  }
  PGconn* handle = PQconnectdbParams(keys.data(), values.data(), /*expand_dbname=*/1);
  auto connection = std::make_unique<PostgresConnection>(handle);
  if (connection->broken()) return absl::UnavailableError(Describe(PQerrorMessage(handle)));
  // Notices would go to stderr, past the log's format.
  PQsetNoticeProcessor(
      handle, [](void*, const char*) {}, nullptr);
  return connection;
}

PostgresConnection::~PostgresConnection() { PQfinish(handle_); }

void PostgresConnection::Reset() {
  status_ = absl::OkStatus();
  events_.clear();
  deadlocked_ = false;
}

bool PostgresConnection::broken() const { return PQstatus(handle_) != CONNECTION_OK; }

void PostgresConnection::Script(const std::string& sql) {
  Check(Result(PQexec(handle_, sql.c_str()), PQclear).get());
}

std::vector<std::string> PostgresConnection::AwaitNotifications(int interrupt) {
  pollfd sources[] = {{.fd = PQsocket(handle_), .events = POLLIN},
                      {.fd = interrupt, .events = POLLIN}};
  poll(sources, 2, /*timeout=*/-1);
  PQconsumeInput(handle_);
  std::vector<std::string> payloads;
  while (PGnotify* notification = PQnotifies(handle_)) {
    payloads.emplace_back(notification->extra);
    PQfreemem(notification);
  }
  return payloads;
}

int64_t PostgresConnection::Run(absl::string_view sql, const Parameters& parameters,
                                RowHandler on_row) {
  const size_t count = parameters.size();
  std::vector<uint64_t> integers(count);
  std::vector<Oid> types(count);
  std::vector<const char*> values(count);
  std::vector<int> lengths(count);
  const std::vector<int> formats(count, kBinary);
  for (size_t i = 0; i < count; ++i) {
    absl::string_view view;
    if (const auto* integer = std::get_if<int64_t>(&parameters[i])) {
      integers[i] = htobe64(*integer);
      view = {reinterpret_cast<const char*>(&integers[i]), sizeof(uint64_t)};
      types[i] = kBigintOid;
    } else if (const auto* text = std::get_if<absl::string_view>(&parameters[i])) {
      view = *text;
      types[i] = kTextOid;
    } else {
      view = std::get<Bytes>(parameters[i]).data;
      types[i] = kByteaOid;
    }
    values[i] = view.empty() ? "" : view.data();  // A null pointer would be NULL.
    lengths[i] = static_cast<int>(view.size());
  }
  const Result result(PQexecParams(handle_, Expand(sql).c_str(), count, types.data(), values.data(),
                                   lengths.data(), formats.data(), kBinary),
                      PQclear);
  if (!Check(result.get())) return 0;
  for (int row = 0; row < PQntuples(result.get()); ++row) on_row(PostgresRow(result.get(), row));
  return std::atoll(PQcmdTuples(result.get()));
}

bool PostgresConnection::Check(const PGresult* result) {
  const ExecStatusType outcome = PQresultStatus(result);
  if (outcome == PGRES_COMMAND_OK || outcome == PGRES_TUPLES_OK) return true;
  if (!ok()) return false;
  const absl::string_view code =
      absl::NullSafeStringView(PQresultErrorField(result, PG_DIAG_SQLSTATE));
  // The primary message alone: the details quote rows, which may be another tenant's.
  const char* primary = PQresultErrorField(result, PG_DIAG_MESSAGE_PRIMARY);
  const std::string message = Describe(primary != nullptr ? primary : PQerrorMessage(handle_));
  // Classes: 08 connection, 25 a stalled or read-only transaction, 40 deadlock, 53 resources,
  // 55 a lock that is not available, 57 shutdown.
  const absl::string_view kind = code.substr(0, 2);
  deadlocked_ = kind == "40";
  if (code == "53100") {
    status_ = DiskFullError();
  } else if (broken() || code.empty() || kind == "08" || kind == "25" || kind == "40" ||
             kind == "53" || kind == "55" || kind == "57") {
    status_ = absl::UnavailableError(message);
  } else {
    status_ = absl::InternalError(message);
  }
  return false;
}

}  // namespace texsynth::server
