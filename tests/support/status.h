// Assertions on absl::Status and absl::StatusOr.
#pragma once

#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <string>

#include "engine/runtime/status.h"

namespace texsynth {

inline absl::Status StatusOf(const absl::Status& status) { return status; }

template <typename T>
absl::Status StatusOf(const absl::StatusOr<T>& result) {
  return result.status();
}

// Holds for an INVALID_ARGUMENT whose message contains `text`.
template <typename T>
testing::AssertionResult RefusedWith(const T& result, const std::string& text) {
  const absl::Status status = StatusOf(result);
  const bool holds =
      absl::IsInvalidArgument(status) && status.message().find(text) != std::string::npos;
  return testing::AssertionResult(holds) << "the status is " << status;
}

}  // namespace texsynth

#define ASSERT_OK(expression) ASSERT_EQ(::texsynth::StatusOf(expression), absl::OkStatus())
#define EXPECT_OK(expression) EXPECT_EQ(::texsynth::StatusOf(expression), absl::OkStatus())

// NOLINTBEGIN(bugprone-macro-parentheses): `target` is a declaration.
#define ASSERT_OK_AND_ASSIGN(target, expression)         \
  auto TEXSYNTH_PASTE(result_, __LINE__) = (expression); \
  ASSERT_OK(TEXSYNTH_PASTE(result_, __LINE__));          \
  target = *std::move(TEXSYNTH_PASTE(result_, __LINE__))
// NOLINTEND(bugprone-macro-parentheses)
