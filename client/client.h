// A client of the synthesis service that rides out lost connections and replicas.
//
//   Uploads uploads;
//   v1::Recipe recipe;
//   *recipe.add_samples()->add_maps()->mutable_image() = *uploads.Add("brick.png");
//   v1::Job job = *client->Submit(recipe, {}, uploads);
//   job = *client->Watch(job.id(), [](const v1::Job&) {});
//   client->Download(job.id(), job.outputs(0), [&](auto bytes) { return file.Append(bytes); });
#pragma once

#include <cstdint>
#include <functional>
#include <map>
#include <memory>
#include <stop_token>
#include <string>

#include "absl/functional/function_ref.h"
#include "absl/status/statusor.h"
#include "client/endpoint.h"
#include "client/files.h"
#include "client/retry.h"
#include "texsynth/v1/service.pb.h"

namespace texsynth::client {

// The files that a recipe names by digest. They stay on disk, so they must not change until the
// recipe is submitted.
class Uploads {
 public:
  // Reads `path` for its digest, and returns the image for a recipe to name it by.
  absl::StatusOr<v1::Image> Add(const Path& path);

  const std::map<std::string, Path>& by_digest() const { return by_digest_; }

 private:
  std::map<std::string, Path> by_digest_;
};

// Thread-safe. Calls block, and are retried as the RetryPolicy says, except that a server which has
// never been reached is UNAVAILABLE at once. A call whose `stop` is requested returns CANCELLED.
class Client {
 public:
  static absl::StatusOr<std::unique_ptr<Client>> Create(const Endpoint& endpoint,
                                                        RetryPolicy policy = {});

  // On a channel that needs no connecting, such as an EmbeddedServer's.
  explicit Client(std::shared_ptr<grpc::Channel> channel, RetryPolicy policy = {});
  ~Client();

  // Has Download check only an output's size. For a service in this process, whose bytes pass no
  // disk and no network. Call it before any other call.
  void SkipDownloadDigests();

  // Sends those of `uploads` that the server lacks, then the recipe. Settings with no request_id
  // get a random one, so that no retry makes a second job. A `stop` never loses an accepted job:
  // it is returned, for the caller to cancel.
  absl::StatusOr<v1::Job> Submit(const v1::Recipe& recipe, const v1::JobSettings& settings,
                                 const Uploads& uploads, const std::stop_token& stop = {});

  // Passes each state to `on_state` and returns the final one, whether or not the job succeeded.
  absl::StatusOr<v1::Job> Watch(const std::string& job_id,
                                absl::FunctionRef<void(const v1::Job&)> on_state,
                                const std::stop_token& stop = {});

  // Passes an output to `take`, in order and each byte once. DATA_LOSS if they prove not to have
  // the output's digest.
  absl::Status Download(const std::string& job_id, const v1::Output& output,
                        absl::FunctionRef<absl::Status(absl::string_view)> take,
                        const std::stop_token& stop = {});

  absl::StatusOr<v1::Job> Get(const std::string& job_id, const std::stop_token& stop = {});
  absl::StatusOr<v1::Job> Cancel(const std::string& job_id, const std::stop_token& stop = {});
  absl::Status Delete(const std::string& job_id, const std::stop_token& stop = {});
  absl::StatusOr<v1::ListJobsResponse> List(const v1::ListJobsRequest& request,
                                            const std::stop_token& stop = {});
  absl::StatusOr<v1::ListMethodsResponse> Methods(const std::stop_token& stop = {});

  absl::StatusOr<v1::GetUsageResponse> Usage(const std::stop_token& stop = {});
  absl::StatusOr<v1::ListImagesResponse> ListImages(const v1::ListImagesRequest& request,
                                                    const std::stop_token& stop = {});
  absl::Status DeleteImage(const std::string& digest, const std::stop_token& stop = {});

  // The standard health check, asked once: UNAVAILABLE unless the server is serving.
  absl::Status Health(const std::stop_token& stop = {});

 private:
  class Connection;

  std::unique_ptr<Connection> connection_;
};

// Whether Download failed because the output is damaged, on the server or on its way. Submitting
// the job again with bypass_cache then makes a sound one.
bool IsDamagedOutput(const absl::Status& status);

// Whether the job is in a final state.
bool HasEnded(const v1::Job& job);

// OK for a job that has succeeded, otherwise why it has not.
absl::Status Outcome(const v1::Job& job);

}  // namespace texsynth::client
