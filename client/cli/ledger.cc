#include "client/cli/ledger.h"

#include "digest/sha256.h"
#include "engine/runtime/status.h"

namespace texsynth::cli {
namespace {

// One digest for the contents of all the files.
absl::StatusOr<std::string> DigestFiles(const std::vector<Path>& files) {
  Sha256 all;
  for (const Path& file : files) {
    TEXSYNTH_ASSIGN_OR_RETURN(const std::string digest, client::DigestFile(file));
    all.Update(digest);
  }
  return all.Hex();
}

}  // namespace

Ledger::Ledger(Path folder, const v1::ListMethodsResponse& methods)
    : folder_(std::move(folder)), engine_(methods.version()) {
  for (const v1::MethodInfo& method : methods.methods()) {
    absl::StrAppend(&engine_, " ", method.name(), "/", method.revision());
  }
}

std::string Ledger::KeyOf(const v1::Recipe& recipe, const Path& preview) const {
  // A recipe has no map fields, so it always serializes to the same bytes.
  return Sha256Hex(
      absl::StrCat(engine_, "\n", FormatOf(preview), "\n", recipe.SerializeAsString()));
}

std::optional<v1::Job> Ledger::FindCurrent(const std::string& key,
                                           const Destination& destination) const {
  // A record is the digest of the files, a newline and the job.
  const std::string record = client::ReadFile(folder_ / (key + ".job")).value_or("");
  const size_t newline = record.find('\n');
  v1::Job job;
  if (newline == record.npos || !job.ParseFromString(record.substr(newline + 1))) {
    return std::nullopt;
  }
  const absl::StatusOr<std::vector<Path>> files = destination.PathsOf(job);
  if (!files.ok() || DigestFiles(*files).value_or("") != record.substr(0, newline)) {
    return std::nullopt;
  }
  return job;
}

absl::Status Ledger::Record(const std::string& key, const v1::Job& job,
                            const std::vector<Path>& files) const {
  TEXSYNTH_ASSIGN_OR_RETURN(const std::string digest, DigestFiles(files));
  return Write(key + ".job", absl::StrCat(digest, "\n", job.SerializeAsString()));
}

std::string Ledger::FindPicture(const std::string& key) const {
  return client::ReadFile(folder_ / (key + ".url")).value_or("");
}

absl::Status Ledger::RecordPicture(const std::string& key, const std::string& picture) const {
  return Write(key + ".url", picture);
}

void Ledger::KeepOnly(const std::set<std::string>& keys) const {
  std::error_code error;
  for (std::filesystem::directory_iterator entry(folder_, error), end; !error && entry != end;
       entry.increment(error)) {
    const Path& path = entry->path();
    const bool ours = IsSha256Hex(path.stem().string()) &&
                      (path.extension() == ".job" || path.extension() == ".url");
    if (ours && !keys.contains(path.stem().string())) remove(path, error);
  }
}

absl::Status Ledger::Write(const std::string& name, const std::string& bytes) const {
  TEXSYNTH_RETURN_IF_ERROR(client::CreateParents(folder_ / name));
  return client::WriteFile(folder_ / name, bytes);
}

}  // namespace texsynth::cli
