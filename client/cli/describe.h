// Jobs and methods as text for people.
#pragma once

#include <string>
#include <vector>

#include "texsynth/v1/service.pb.h"

namespace texsynth::cli {

// "queued", "succeeded" and so on.
std::string StateName(const v1::Job& job);

// Such as "1024x1024 by quilt in 0.2 s", for a job that has succeeded.
std::string DescribeResult(const v1::Job& job);

// A table with a heading.
std::string DescribeJobs(const v1::ListJobsResponse& jobs);

// With its options, their defaults and their ranges.
std::string DescribeMethod(const v1::MethodInfo& method);

std::string DescribeLimits(const v1::Limits& limits);

}  // namespace texsynth::cli
