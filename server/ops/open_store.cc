#include "server/ops/open_store.h"

#include <algorithm>
#include <cstdlib>
#include <filesystem>

#include "absl/strings/match.h"
#include "absl/strings/strip.h"
#include "engine/runtime/status.h"
#include "server/store/postgres/postgres.h"
#include "server/store/sqlite.h"

namespace texsynth::server {
namespace {

namespace fs = std::filesystem;

absl::StatusOr<std::string> DefaultFile() {
  const std::string state(absl::NullSafeStringView(std::getenv("XDG_STATE_HOME")));
  const std::string home(absl::NullSafeStringView(std::getenv("HOME")));
  if (state.empty() && home.empty()) return Invalid("HOME is not set; name a store with --store");
  const fs::path folder = fs::path(state.empty() ? home + "/.local/state" : state) / "texsynth";
  std::error_code error;
  if (fs::create_directories(folder, error)) fs::permissions(folder, fs::perms::owner_all, error);
  if (!error) return (folder / "store.db").string();
  return Invalid("cannot create ", folder.string(), ": ", error.message(),
                 "; name a store with --store");
}

absl::StatusOr<OpenedStore> OpenFile(const std::string& path) {
  // SQLite gives names such as ":memory:" and "file:x" meanings of their own.
  std::error_code ignored;
  absl::StatusOr<std::unique_ptr<Database>> database = OpenSqlite(fs::absolute(path, ignored));
  if (database.ok()) return OpenedStore{*std::move(database), "sqlite:" + path};
  return Invalid("--store: cannot open ", path, " (", database.status().message(),
                 "); check that its folder exists and can be written to");
}

absl::StatusOr<OpenedStore> OpenServer(const Flags& flags, std::function<std::string()> password) {
  PostgresOptions options = {
      .url = flags.store, .password = std::move(password), .connections = flags.store_connections};
  options.stall_timeout =
      std::clamp<Duration>(flags.replica.lease / 2, std::chrono::seconds(1), options.stall_timeout);
  absl::StatusOr<std::unique_ptr<Database>> database = OpenPostgres(options);
  if (!database.ok()) return About("--store", database.status());
  return OpenedStore{*std::move(database), "postgresql"};
}

}  // namespace

absl::StatusOr<OpenedStore> OpenStore(const Flags& flags, std::function<std::string()> password) {
  absl::string_view store = flags.store;
  if (store.empty()) {
    TEXSYNTH_ASSIGN_OR_RETURN(const std::string path, DefaultFile());
    return OpenFile(path);
  }
  if (store == "memory") {
    if (flags.role != "all") {
      return Invalid("--role ", flags.role,
                     " needs a store that the other role can reach, not memory");
    }
    TEXSYNTH_ASSIGN_OR_RETURN(std::unique_ptr<Database> database, OpenSqliteInMemory());
    return OpenedStore{std::move(database), "memory"};
  }
  if (absl::StartsWith(store, "postgresql://") || absl::StartsWith(store, "postgres://")) {
    return OpenServer(flags, std::move(password));
  }
  if (absl::ConsumePrefix(&store, "sqlite:") && !store.empty())
    return OpenFile(static_cast<std::string>(store));
  // Not quoted, since it may be a mistyped URL with a password.
  return Invalid("--store must be memory, sqlite:FILE or postgresql://...");
}

}  // namespace texsynth::server
