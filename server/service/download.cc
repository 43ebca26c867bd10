#include "server/service/download.h"

#include <utility>

#include "engine/runtime/status.h"
#include "server/runtime/text.h"
#include "server/service/calls.h"

namespace texsynth::server {

absl::StatusOr<Download> Download::OfAll(Replica& replica, const JobRecord& job) {
  if (job.state != JobState::kSucceeded) {
    return absl::FailedPreconditionError(absl::StrCat(
        "job ", job.id, " has no outputs: ",
        !job.has_ended()                 ? "it has not ended yet; watch it first"
        : job.state == JobState::kFailed ? absl::StrCat("it failed: ", job.error.message())
                                         : "it was cancelled"));
  }
  v1::Job message = ToMessage(job);
  if (message.has_tiled_preview()) *message.add_outputs() = message.tiled_preview();
  message.mutable_outputs()->MergeFrom(message.attachments());
  std::vector<StoredFile> files = job.outputs;
  if (files.empty()) {
    TEXSYNTH_ASSIGN_OR_RETURN(JobRecord whole,
                              replica.jobs().GetWithOutputs({.name = job.tenant}, job.id));
    files = std::move(whole.outputs);
  }
  if (std::ssize(files) != message.outputs_size()) return JobNotFoundError(job.id);
  Download download;
  for (int i = 0; i < message.outputs_size(); ++i) {
    download.parts_.push_back({message.outputs(i), FileReader(replica.files(), files[i])});
  }
  return download;
}

absl::StatusOr<Download> Download::OfOne(Replica& replica, const Tenant& tenant,
                                         const v1::DownloadOutputRequest& request) {
  TEXSYNTH_ASSIGN_OR_RETURN(const JobRecord job,
                            replica.jobs().GetWithOutputs(tenant, request.job_id()));
  TEXSYNTH_ASSIGN_OR_RETURN(Download download, OfAll(replica, job));
  std::deque<Part>& parts = download.parts_;
  while (!parts.empty() && !request.name().empty() && parts[0].output.name() != request.name()) {
    parts.pop_front();
  }
  if (parts.empty()) {
    return absl::NotFoundError(absl::StrCat("job ", job.id, " has no output \"",
                                            Printable(request.name(), 300),
                                            "\"; use a name from its outputs"));
  }
  parts.erase(parts.begin() + 1, parts.end());
  if (request.offset() > parts[0].output.size_bytes()) {
    return absl::OutOfRangeError(absl::StrCat("offset is ", request.offset(), ", but ",
                                              parts[0].output.name(), " has only ",
                                              parts[0].output.size_bytes(), " bytes"));
  }
  parts[0].reader.Seek(static_cast<int64_t>(request.offset()));
  return download;
}

absl::StatusOr<v1::DownloadOutputResponse> Download::Next() {
  Part& part = parts_.front();
  v1::DownloadOutputResponse response;
  if (!std::exchange(part.begun, true)) *response.mutable_output() = part.output;
  v1::OutputChunk& chunk = *response.mutable_chunk();
  chunk.set_name(part.output.name());
  chunk.set_offset(part.reader.offset());
  absl::StatusOr<std::string> piece = part.reader.Next();
  if (absl::IsDataLoss(piece.status())) {
    return absl::DataLossError(absl::StrCat(part.output.name(), ": ", piece.status().message(),
                                            "; submit the job again, which computes it anew"));
  }
  TEXSYNTH_ASSIGN_OR_RETURN(*chunk.mutable_data(), std::move(piece));
  if (part.reader.done()) parts_.pop_front();
  return response;
}

}  // namespace texsynth::server
