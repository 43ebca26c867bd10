// The source of a streamed response: a job's states and previews, its outputs, or both.
#pragma once

#include <functional>
#include <memory>
#include <optional>
#include <string>

#include "server/service/download.h"
#include "server/service/replica.h"
#include "texsynth/v1/service.pb.h"

namespace texsynth::server {

// It makes an item only when asked, and keeps only a job's latest state and preview, so a slow
// reader costs neither memory nor a thread. No call blocks. Thread-safe.
class Feed final : public Watcher, public std::enable_shared_from_this<Feed> {
 public:
  // Gets one call, from any thread, for each Pull.
  class Reader {
   public:
    virtual void OnJob(v1::Job job) = 0;
    virtual void OnPreview(const std::string& png) = 0;
    virtual void OnChunk(v1::DownloadOutputResponse chunk) = 0;
    // The last call. The feed no longer uses the reader.
    virtual void OnEnd(const absl::Status& status) = 0;

   protected:
    ~Reader() = default;
  };

  Feed(Replica& replica, Tenant tenant, Reader& reader)
      : replica_(replica), tenant_(std::move(tenant)), reader_(reader) {}

  // Call one of these, on a feed in a std::shared_ptr, before the first Pull. The request must
  // last until the reader gets its first call, and loses its recipe.
  void Open(v1::SynthesizeRequest& request);
  void Open(const v1::WatchJobRequest& request);
  void Open(const v1::DownloadOutputRequest& request);

  // Asks for the next item.
  void Pull();

  // Makes the end come next. The job is not affected.
  void Abort();

 private:
  // Work that blocks. It leaves an item, an end or another step behind, or starts a watch.
  using Step = std::function<absl::Status()>;

  void OnChange(std::shared_ptr<const JobRecord> job,
                std::shared_ptr<const std::string> preview) override;
  void OnError(const absl::Status& error) override;

  void Watch(const std::string& id);
  absl::Status StartDownload(absl::StatusOr<Download> download);
  absl::Status ReadChunk();
  void RunStep(const Step& step);
  // Gives the reader what it is waiting for, if there is anything.
  void Pump();

  Replica& replica_;
  const Tenant tenant_;
  Reader& reader_;
  // Set by Open.
  bool outputs_follow_ = false;
  // Only for steps, which run one at a time.
  std::optional<Download> download_;

  Mutex mutex_;
  std::string watched_ ABSL_GUARDED_BY(mutex_);
  int64_t version_ ABSL_GUARDED_BY(mutex_) = 0;
  bool wanted_ ABSL_GUARDED_BY(mutex_) = false;
  bool stepping_ ABSL_GUARDED_BY(mutex_) = false;
  bool aborted_ ABSL_GUARDED_BY(mutex_) = false;
  // What is due, in this order.
  std::shared_ptr<const JobRecord> job_ ABSL_GUARDED_BY(mutex_);
  std::shared_ptr<const std::string> preview_ ABSL_GUARDED_BY(mutex_);
  std::optional<v1::DownloadOutputResponse> chunk_ ABSL_GUARDED_BY(mutex_);
  std::optional<absl::Status> end_ ABSL_GUARDED_BY(mutex_);
  Step step_ ABSL_GUARDED_BY(mutex_);
};

}  // namespace texsynth::server
