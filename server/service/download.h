// A job's outputs, read a chunk at a time.
#pragma once

#include <deque>
#include <string>

#include "absl/status/statusor.h"
#include "server/service/replica.h"
#include "server/store/file_reader.h"
#include "texsynth/v1/service.pb.h"

namespace texsynth::server {

// Its calls block. Not thread-safe.
class Download {
 public:
  // Every output, then the tiled preview, then the attachments.
  static absl::StatusOr<Download> OfAll(Replica& replica, const JobRecord& job);

  static absl::StatusOr<Download> OfOne(Replica& replica, const Tenant& tenant,
                                        const v1::DownloadOutputRequest& request);

  bool done() const { return parts_.empty(); }

  // The one that the next chunk is of.
  const v1::Output& output() const { return parts_.front().output; }

  // The next chunk. An output's first comes with its description.
  absl::StatusOr<v1::DownloadOutputResponse> Next();

 private:
  struct Part {
    v1::Output output;
    FileReader reader;
    bool begun = false;
  };

  Download() = default;

  std::deque<Part> parts_;
};

}  // namespace texsynth::server
