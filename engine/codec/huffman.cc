#include "engine/codec/huffman.h"

#include <algorithm>
#include <bit>
#include <cstring>
#include <memory>
#include <numeric>
#include <vector>

#include "engine/codec/bytes.h"

namespace texsynth {
namespace {

static_assert(std::endian::native == std::endian::little, "BitWriter stores whole words");

// Four codes and seven waiting bits then fit in a 64-bit word.
constexpr int kMaxLength = 14;

// The depth of each symbol in a Huffman tree, built with two queues: sorted leaves, and joins,
// which come out sorted.
std::vector<int> TreeDepths(const std::vector<uint32_t>& counts) {
  const int leaves = static_cast<int>(counts.size());
  std::vector<std::pair<uint32_t, int>> sorted(leaves);
  for (int i = 0; i < leaves; ++i) sorted[i] = {counts[i], i};
  std::sort(sorted.begin(), sorted.end());

  std::vector<uint32_t> weights = counts;
  weights.resize(2 * leaves - 1);
  std::vector<int> parents(weights.size());
  int leaf = 0;
  int join = leaves;
  for (int node = leaves; node < 2 * leaves - 1; ++node) {
    for (int side = 0; side < 2; ++side) {
      const bool take_leaf = leaf < leaves && (join == node || sorted[leaf].first <= weights[join]);
      const int child = take_leaf ? sorted[leaf++].second : join++;
      parents[child] = node;
      weights[node] += weights[child];
    }
  }
  std::vector<int> depths(weights.size());
  for (int node = 2 * leaves - 3; node >= 0; --node) depths[node] = depths[parents[node]] + 1;
  depths.resize(leaves);
  return depths;
}

uint32_t Reversed(uint32_t code, int length) {
  uint32_t reversed = 0;
  for (int i = 0; i < length; ++i) reversed |= (code >> i & 1) << (length - 1 - i);
  return reversed;
}

// Writes up to eight bytes past what it has been given.
class BitWriter {
 public:
  explicit BitWriter(char* out) : out_(out) {}

  // At most 56 bits.
  void Put(uint64_t bits, unsigned count) {
    word_ |= bits << used_;
    used_ += count;
    std::memcpy(out_, &word_, sizeof word_);
    out_ += used_ / 8;
    word_ >>= used_ & ~7U;
    used_ %= 8;
  }
  void PadToByte() { Put(0, (8 - used_) % 8); }
  char* end() const { return out_; }

 private:
  char* out_;
  uint64_t word_ = 0;
  unsigned used_ = 0;
};

}  // namespace

HuffmanCode::HuffmanCode(absl::string_view bytes) {
  // Shares no factor with the size of a pixel, so every channel is counted.
  constexpr size_t kStride = 7;
  std::vector<uint32_t> counts(kSymbols);
  for (size_t i = 0; i < bytes.size(); i += kStride) ++counts[Unsigned(bytes)[i]];

  // Raising the rarest counts shortens the longest codes.
  std::vector<int> depths;
  for (uint32_t least = (bytes.size() / kStride >> kMaxLength) + 1;; least *= 2) {
    for (uint32_t& count : counts) count = std::max(count, least);
    depths = TreeDepths(counts);
    if (*std::max_element(depths.begin(), depths.end()) <= kMaxLength) break;
  }
  expected_bits_per_byte_ = std::inner_product(counts.begin(), counts.end(), depths.begin(), 0.0) /
                            std::accumulate(counts.begin(), counts.end(), 0.0);

  // The canonical codes of RFC 1951, section 3.2.2.
  uint32_t code = 0;
  for (int length = 1; length <= kMaxLength; ++length, code *= 2) {
    for (int symbol = 0; symbol < kSymbols; ++symbol) {
      if (depths[symbol] != length) continue;
      lengths_[symbol] = length;
      codes_[symbol] = Reversed(code++, length);
    }
  }
}

double HuffmanCode::BitsPerByte(absl::string_view bytes) const {
  int64_t bits = 0;
  for (const char byte : bytes) bits += lengths_[static_cast<uint8_t>(byte)];
  return static_cast<double>(bits) / bytes.size();
}

std::string HuffmanCode::Deflate(absl::string_view bytes) const {
  const auto buffer = std::make_unique_for_overwrite<char[]>(bytes.size() * kMaxLength / 8 + 256);
  BitWriter out(buffer.get());

  // The block's header (section 3.2.7). Code lengths are sent plainly, in four bits each.
  out.Put(0b100, 3);  // Not the last block; dynamic codes.
  out.Put(kSymbols - 257, 5);
  out.Put(2 - 1, 5);  // Two distance codes, unused: some decoders reject fewer.
  out.Put(19 - 4, 4);
  for (int i = 0; i < 19; ++i) out.Put(i < 3 ? 0 : 4, 3);  // The three run symbols come first.
  for (const int length : lengths_) out.Put(Reversed(length, 4), 4);
  for (int i = 0; i < 2; ++i) out.Put(Reversed(1, 4), 4);

  const uint8_t* in = Unsigned(bytes);
  const uint8_t* const end = in + bytes.size();
  for (; end - in >= 4; in += 4) {
    uint64_t bits = codes_[in[3]];
    unsigned count = lengths_[in[3]];
    for (int i = 2; i >= 0; --i) {
      bits = bits << lengths_[in[i]] | codes_[in[i]];
      count += lengths_[in[i]];
    }
    out.Put(bits, count);
  }
  for (; in < end; ++in) out.Put(codes_[*in], lengths_[*in]);
  out.Put(codes_.back(), lengths_.back());

  // An empty stored block reaches a byte boundary.
  out.Put(0, 3);
  out.PadToByte();
  out.Put(0xffff0000, 32);
  return {buffer.get(), out.end()};
}

}  // namespace texsynth
