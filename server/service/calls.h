// The calls that have one request and one response. All block, and are thread-safe.
#pragma once

#include "absl/status/status.h"
#include "server/service/replica.h"
#include "texsynth/v1/service.pb.h"

namespace texsynth::server {

absl::Status Answer(Replica& replica, const Tenant& tenant,
                    const v1::FindMissingImagesRequest& request,
                    v1::FindMissingImagesResponse& response);
// Takes the recipe out of the request, rather than copy its images.
absl::Status Answer(Replica& replica, const Tenant& tenant, v1::SubmitJobRequest& request,
                    v1::SubmitJobResponse& response);
absl::Status Answer(Replica& replica, const Tenant& tenant, const v1::GetJobRequest& request,
                    v1::GetJobResponse& response);
absl::Status Answer(Replica& replica, const Tenant& tenant, const v1::ListJobsRequest& request,
                    v1::ListJobsResponse& response);
absl::Status Answer(Replica& replica, const Tenant& tenant, const v1::CancelJobRequest& request,
                    v1::CancelJobResponse& response);
absl::Status Answer(Replica& replica, const Tenant& tenant, const v1::DeleteJobRequest& request,
                    v1::DeleteJobResponse& response);
absl::Status Answer(Replica& replica, const Tenant& tenant, const v1::ListMethodsRequest& request,
                    v1::ListMethodsResponse& response);
absl::Status Answer(Replica& replica, const Tenant& tenant, const v1::GetUsageRequest& request,
                    v1::GetUsageResponse& response);
absl::Status Answer(Replica& replica, const Tenant& tenant, const v1::ListImagesRequest& request,
                    v1::ListImagesResponse& response);
absl::Status Answer(Replica& replica, const Tenant& tenant, const v1::DeleteImageRequest& request,
                    v1::DeleteImageResponse& response);

v1::Job ToMessage(const JobRecord& record);

}  // namespace texsynth::server
