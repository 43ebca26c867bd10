#include "server/store/file_cache.h"

#include <gtest/gtest.h>

namespace texsynth::server {
namespace {

TEST(FileCache, TheFileUsedLongestAgoMakesRoom) {
  FileCache cache;
  for (size_t i = 0; i < FileCache::kMaxFiles; ++i) cache.Offer(std::to_string(i), Share("x"));
  ASSERT_NE(cache.Find("0"), nullptr);
  cache.Offer("new", Share("y"));
  EXPECT_NE(cache.Find("0"), nullptr);
  EXPECT_EQ(cache.Find("1"), nullptr);
  EXPECT_EQ(*cache.Find("new"), "y");
}

TEST(FileCache, StaysWithinItsBytes) {
  FileCache cache;
  const SharedBytes half = Share(std::string(FileCache::kMaxBytes / 2, 'x'));
  for (const char* id : {"a", "b", "c"}) cache.Offer(id, half);
  cache.Offer("large", Share(*half + "x"));
  for (const char* id : {"b", "c"}) EXPECT_EQ(cache.Find(id), half) << id;
  for (const char* id : {"a", "large"}) EXPECT_EQ(cache.Find(id), nullptr) << id;
}

TEST(FileCache, SharedBytesKeepNoLargeSpareRoom) {
  std::string bytes(1000, 'x');
  bytes.reserve(1 << 20);
  EXPECT_LE(Share(std::move(bytes))->capacity(), 2000);
}

}  // namespace
}  // namespace texsynth::server
