// A feed for a thread that can wait.
#pragma once

#include <functional>
#include <memory>
#include <optional>

#include "server/service/feed.h"

namespace texsynth::server {

// For one thread.
class BlockingFeed final : Feed::Reader {
 public:
  using Item = v1::SynthesizeResponse;

  // Each request must last until the first item or the end has come.
  BlockingFeed(Replica& replica, const Tenant& tenant, const v1::WatchJobRequest& request);
  BlockingFeed(Replica& replica, const Tenant& tenant, v1::SynthesizeRequest& request);
  ~BlockingFeed();

  // The next item, nothing at the end, or the feed's error. CANCELLED as soon as `gone` holds. An
  // item with no event means that `patience` has run out.
  absl::StatusOr<std::optional<Item>> Next(const std::function<bool()>& gone,
                                           Duration patience = std::chrono::hours(24 * 365));

 private:
  void OnJob(v1::Job job) override;
  void OnPreview(const std::string& png) override;
  void OnChunk(v1::DownloadOutputResponse chunk) override;
  void OnEnd(const absl::Status& status) override;
  void Give(Item item);

  const std::shared_ptr<Feed> feed_;
  // A Pull has not been answered, or its answer has not been taken.
  bool pulled_ = false;
  Mutex mutex_;
  Condition answered_;
  std::optional<Item> item_ ABSL_GUARDED_BY(mutex_);
  std::optional<absl::Status> end_ ABSL_GUARDED_BY(mutex_);
};

}  // namespace texsynth::server
