#include "server/store/storage.h"

#include "engine/runtime/status.h"
#include "server/runtime/text.h"

namespace texsynth::server {
namespace {

constexpr int kIdDigits = 24;
constexpr int kMarkDigits = 6;

}  // namespace

SharedBytes Share(std::string bytes) {
  if (bytes.capacity() > 2 * bytes.size()) bytes.shrink_to_fit();
  return std::make_shared<const std::string>(std::move(bytes));
}

absl::Status Storage::DeleteOrphans(const std::vector<std::string>& ids, FindOrphans find_orphans) {
  if (ids.empty()) return absl::OkStatus();
  TEXSYNTH_ASSIGN_OR_RETURN(const std::vector<std::string> orphans, find_orphans(ids));
  for (const std::string& id : orphans) TEXSYNTH_RETURN_IF_ERROR(Delete(id));
  return absl::OkStatus();
}

std::string NewFileId() { return RandomHex(kIdDigits); }

std::string NewOutputId(absl::string_view job_id) {
  return RandomHex(kIdDigits - kMarkDigits) + MarkOfJob(job_id);
}

std::string MarkOfJob(absl::string_view job_id) {
  return static_cast<std::string>(job_id.substr(0, kMarkDigits));
}

std::string MarkIn(absl::string_view file_id) {
  return static_cast<std::string>(absl::ClippedSubstr(file_id, kIdDigits - kMarkDigits));
}

bool IsFileId(absl::string_view name) {
  return name.size() == kIdDigits &&
         name.find_first_not_of("0123456789abcdef") == absl::string_view::npos;
}

absl::Status FileNotFoundError() {
  return absl::NotFoundError(
      "the stored file is missing, or the server's replicas do not share their --files");
}

absl::Status FileTooShortError() {
  return absl::DataLossError("the stored file is shorter than it was written");
}

absl::Status FileChangedError() {
  return absl::DataLossError("the stored file has changed since it was written");
}

absl::Status FileLostError() {
  return absl::UnavailableError("the store lost a file while it was being written; try again");
}

}  // namespace texsynth::server
