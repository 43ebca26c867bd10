// A deflate encoder that finds no matches and only Huffman-codes the bytes. The prediction
// errors of a photograph have few matches, and libdeflate has no mode that skips the search.
#pragma once

#include <array>
#include <cstdint>
#include <string>

#include "absl/strings/string_view.h"

namespace texsynth {

// Immutable, so thread-safe.
class HuffmanCode {
 public:
  // A code for all 256 bytes that is short for those common in `bytes`.
  explicit HuffmanCode(absl::string_view bytes);

  // The mean length of a code, estimated for the bytes that this was made for.
  double expected_bits_per_byte() const { return expected_bits_per_byte_; }

  // The mean length of the codes of `bytes`, which must not be empty.
  double BitsPerByte(absl::string_view bytes) const;

  // Deflate blocks that end on a byte boundary and leave the stream open.
  std::string Deflate(absl::string_view bytes) const;

 private:
  // The bytes, then deflate's end-of-block symbol.
  static constexpr int kSymbols = 257;

  std::array<uint8_t, kSymbols> lengths_{};
  // First bit lowest.
  std::array<uint16_t, kSymbols> codes_{};
  double expected_bits_per_byte_ = 0;
};

}  // namespace texsynth
