#include "server/ops/open_files.h"

#include <cstdlib>
#include <filesystem>

#include "absl/strings/match.h"
#include "absl/strings/strip.h"
#include "engine/runtime/status.h"
#include "server/ops/secrets.h"
#include "server/runtime/log.h"
#include "server/store/folder_storage.h"
#include "server/store/s3/s3_storage.h"

namespace texsynth::server {
namespace {

namespace fs = std::filesystem;

constexpr char kFolder[] = "dir:";

std::string Variable(const char* name) {
  return static_cast<std::string>(absl::NullSafeStringView(std::getenv(name)));
}

// Empty unless `location` is a folder's.
fs::path FolderOf(absl::string_view location) {
  return absl::ConsumePrefix(&location, kFolder) ? static_cast<std::string>(location) : "";
}

}  // namespace

Locations::Open FileOpener(std::stop_token stop, std::function<void()> on_reload_failure) {
  const auto on_fault = [report = std::move(on_reload_failure)](const absl::Status& fault) {
    Log(Severity::kError, "keeping the old S3 credentials", {{"error", fault.message()}});
    report();
  };
  const S3Options s3 = {{Variable, ReadSecret}, on_fault, std::move(stop)};
  return [s3](const std::string& location) -> absl::StatusOr<std::unique_ptr<Storage>> {
    if (absl::StartsWith(location, "s3://")) return OpenS3Storage(location, s3);
    if (const fs::path folder = FolderOf(location); !folder.empty())
      return MakeFolderStorage(folder);
    // Not quoted, since it may be a URL with a secret.
    return Invalid("give dir:PATH or s3://BUCKET/PREFIX");
  };
}

absl::StatusOr<std::string> ReadFilesFlag(const std::string& flag, const Locations::Open& open) {
  TEXSYNTH_RETURN_IF_ERROR(About("--files", open(flag).status()));
  const fs::path given = FolderOf(flag);
  if (given.empty()) return static_cast<std::string>(absl::StripSuffix(flag, "/"));
  std::error_code ignored;
  const fs::path folder = (fs::absolute(given, ignored) / "").lexically_normal().parent_path();
  if (!fs::is_directory(fs::exists(folder, ignored) ? folder : folder.parent_path(), ignored)) {
    return Invalid("--files: ", folder.string(), " is not a folder, and cannot be made in one");
  }
  return kFolder + folder.string();
}

absl::Status PrepareFiles(const std::string& place, Database& database, FileOptions& files) {
  TEXSYNTH_ASSIGN_OR_RETURN(const std::string store, StoreId(database));
  files.location = absl::StrCat(place, "/", store);
  const auto probe = [&]() -> absl::Status {
    if (const fs::path folder = FolderOf(files.location); !folder.empty()) {
      TEXSYNTH_RETURN_IF_ERROR(MakeFolder(folder.parent_path()));
      TEXSYNTH_RETURN_IF_ERROR(MakeFolder(folder));
    }
    TEXSYNTH_ASSIGN_OR_RETURN(const std::unique_ptr<Storage> storage, files.open(files.location));
    const std::string id = NewFileId();
    const absl::Status written = storage->Create(id)->Write(Share("probe"), /*last=*/true);
    return written.ok() ? storage->Delete(id) : written;
  };
  // A full disk is no reason to stay down, since deleting jobs is what makes room.
  const absl::Status status = probe();
  return absl::IsResourceExhausted(status) ? absl::OkStatus() : status;
}

}  // namespace texsynth::server
