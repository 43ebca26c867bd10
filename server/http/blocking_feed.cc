#include "server/http/blocking_feed.h"

#include <utility>

namespace texsynth::server {
namespace {

// How soon a client that has hung up is noticed.
constexpr Duration kLookInterval = std::chrono::milliseconds(250);

}  // namespace

BlockingFeed::BlockingFeed(Replica& replica, const Tenant& tenant,
                           const v1::WatchJobRequest& request)
    : feed_(std::make_shared<Feed>(replica, tenant, static_cast<Feed::Reader&>(*this))) {
  feed_->Open(request);
}

BlockingFeed::BlockingFeed(Replica& replica, const Tenant& tenant, v1::SynthesizeRequest& request)
    : feed_(std::make_shared<Feed>(replica, tenant, static_cast<Feed::Reader&>(*this))) {
  feed_->Open(request);
}

BlockingFeed::~BlockingFeed() {
  // The feed may call its reader until it has given the end.
  feed_->Abort();
  while (Next([] { return false; }).value_or(std::nullopt)) {
  }
}

absl::StatusOr<std::optional<BlockingFeed::Item>> BlockingFeed::Next(
    const std::function<bool()>& gone, Duration patience) {
  if (!std::exchange(pulled_, true)) feed_->Pull();
  const Clock::time_point deadline = Clock::now() + patience;
  const MutexLock lock(mutex_);
  while (!item_ && !end_) {
    if (gone()) return absl::CancelledError("the call was cancelled");
    if (Clock::now() >= deadline) return Item();
    answered_.wait_for(mutex_, kLookInterval);
  }
  if (end_ && !end_->ok()) return *end_;
  pulled_ = end_.has_value();
  return std::exchange(item_, std::nullopt);
}

void BlockingFeed::OnJob(v1::Job job) {
  Item item;
  *item.mutable_job() = std::move(job);
  Give(std::move(item));
}

void BlockingFeed::OnPreview(const std::string& png) {
  Item item;
  item.mutable_preview()->set_png(png);
  Give(std::move(item));
}

void BlockingFeed::OnChunk(v1::DownloadOutputResponse chunk) {
  Item item;
  *item.mutable_chunk() = std::move(*chunk.mutable_chunk());
  Give(std::move(item));
}

void BlockingFeed::OnEnd(const absl::Status& status) {
  const MutexLock lock(mutex_);
  end_ = status;
  answered_.notify_one();
}

void BlockingFeed::Give(Item item) {
  const MutexLock lock(mutex_);
  item_ = std::move(item);
  answered_.notify_one();
}

}  // namespace texsynth::server
