#include "server/service/feed.h"

#include <utility>

#include "engine/runtime/status.h"
#include "server/service/calls.h"
#include "server/service/submission.h"

namespace texsynth::server {

void Feed::Open(v1::SynthesizeRequest& request) {
  outputs_follow_ = true;
  const MutexLock lock(mutex_);
  step_ = [this, &request] {
    TEXSYNTH_ASSIGN_OR_RETURN(
        JobRecord record,
        Submit(replica_, tenant_, std::move(*request.mutable_recipe()), request.settings()));
    const auto job = std::make_shared<const JobRecord>(std::move(record));
    OnChange(job, nullptr);
    if (!job->has_ended()) Watch(job->id);
    return absl::OkStatus();
  };
}

void Feed::Open(const v1::WatchJobRequest& request) { Watch(request.job_id()); }

void Feed::Open(const v1::DownloadOutputRequest& request) {
  const MutexLock lock(mutex_);
  step_ = [this, &request] { return StartDownload(Download::OfOne(replica_, tenant_, request)); };
}

void Feed::Pull() {
  {
    const MutexLock lock(mutex_);
    wanted_ = true;
  }
  Pump();
}

void Feed::Abort() {
  {
    const MutexLock lock(mutex_);
    aborted_ = true;
  }
  Pump();
}

void Feed::OnChange(std::shared_ptr<const JobRecord> job,
                    std::shared_ptr<const std::string> preview) {
  {
    const MutexLock lock(mutex_);
    if (preview || job->has_ended()) preview_ = std::move(preview);
    if (std::exchange(version_, job->version) != job->version || job->has_ended()) job_ = job;
    if (job->has_ended() && !outputs_follow_) {
      end_ = absl::OkStatus();
    } else if (job->state == JobState::kSucceeded) {
      step_ = [this, job] { return StartDownload(Download::OfAll(replica_, *job)); };
    } else if (job->state == JobState::kFailed) {
      end_ = job->error;
    } else if (job->state == JobState::kCancelled) {
      end_ = absl::CancelledError(absl::StrCat("job ", job->id, " was cancelled"));
    }
  }
  Pump();
}

void Feed::OnError(const absl::Status& error) {
  {
    const MutexLock lock(mutex_);
    end_ = error;
  }
  Pump();
}

void Feed::Watch(const std::string& id) {
  {
    const MutexLock lock(mutex_);
    watched_ = id;
  }
  replica_.hub().Add(tenant_, id, shared_from_this());
}

absl::Status Feed::StartDownload(absl::StatusOr<Download> download) {
  TEXSYNTH_ASSIGN_OR_RETURN(download_, std::move(download));
  return ReadChunk();
}

absl::Status Feed::ReadChunk() {
  TEXSYNTH_ASSIGN_OR_RETURN(v1::DownloadOutputResponse chunk, download_->Next());
  const MutexLock lock(mutex_);
  chunk_ = std::move(chunk);
  if (download_->done()) {
    end_ = absl::OkStatus();
  } else {
    step_ = [this] { return ReadChunk(); };
  }
  return absl::OkStatus();
}

void Feed::RunStep(const Step& step) {
  const absl::Status status = step();
  {
    const MutexLock lock(mutex_);
    stepping_ = false;
    if (!status.ok()) end_ = status;
  }
  Pump();
}

void Feed::Pump() {
  // OnEnd may drop the reader's reference, which may be the last.
  const std::shared_ptr<Feed> self = shared_from_this();
  std::shared_ptr<const JobRecord> job;
  std::shared_ptr<const std::string> preview;
  std::optional<v1::DownloadOutputResponse> chunk;
  absl::Status end;
  std::string watched;
  {
    const MutexLock lock(mutex_);
    if (!wanted_ || stepping_) return;
    if (aborted_) {
      end = absl::CancelledError("the call was cancelled");
    } else if (job_) {
      job.swap(job_);
    } else if (preview_) {
      preview.swap(preview_);
    } else if (chunk_) {
      chunk.swap(chunk_);
    } else if (end_) {
      end = *end_;
    } else {
      if (!step_) return;
      stepping_ = true;
      return replica_.transfer_executor().Post(
          [self, step = std::exchange(step_, nullptr)] { self->RunStep(step); });
    }
    wanted_ = false;
    watched = watched_;
  }
  if (job) return reader_.OnJob(ToMessage(*job));
  if (preview) return reader_.OnPreview(*preview);
  if (chunk) return reader_.OnChunk(*std::move(chunk));
  replica_.hub().Remove(watched, this);
  reader_.OnEnd(end);
}

}  // namespace texsynth::server
