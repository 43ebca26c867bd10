// The API's messages as text for people.
#pragma once

#include <string>
#include <vector>

#include "texsynth/v1/service.pb.h"

namespace texsynth::cli {

// Rows of cells, in columns. Rows must have the same number of cells.
using Table = std::vector<std::vector<std::string>>;
std::string Align(const Table& table, const char* indent = "");

// "queued", "succeeded" and so on.
std::string StateName(const v1::Job& job);

// Such as "1024x1024 by quilt in 0.2 s", for a job that has succeeded.
std::string DescribeResult(const v1::Job& job);

// Such as "a_color.png base_color, a_disp.png height". Empty for a lone picture.
std::string DescribeRoles(const v1::Job& job);

// Such as "lattice, period 32 by 16 px, already tiles".
std::string DescribeSample(const v1::SampleReport& sample);

// One line about the samples and the seams.
std::string DescribeReport(const v1::Report& report);

// Tables with a heading.
std::string DescribeImages(const v1::ListImagesResponse& images);
std::string DescribeJobs(const v1::ListJobsResponse& jobs);

// With its options, their defaults and their ranges.
std::string DescribeMethod(const v1::MethodInfo& method);

std::string DescribeUsage(const v1::GetUsageResponse& usage);

std::string DescribeLimits(const v1::Limits& limits);

}  // namespace texsynth::cli
