// Reading and writing the integers of binary file formats.
#pragma once

#include <algorithm>
#include <cstdint>
#include <string>

#include "absl/strings/string_view.h"

namespace texsynth {

// A string literal with its embedded zero bytes.
template <size_t kSize>
constexpr absl::string_view Binary(const char (&literal)[kSize]) {
  return {literal, kSize - 1};
}

inline const uint8_t* Unsigned(absl::string_view bytes) {
  return reinterpret_cast<const uint8_t*>(bytes.data());
}

inline absl::string_view Bytes(const void* data, size_t size) {
  return {static_cast<const char*>(data), size};
}

// A cursor that never leaves its bytes, which must outlive it. Past their end it yields zeros and
// remembers that, so a run of reads needs one check.
class ByteReader {
 public:
  explicit ByteReader(absl::string_view bytes, size_t position = 0) : bytes_(bytes) {
    Take(position);
  }

  // All `count` bytes, or none.
  absl::string_view Take(size_t count) {
    overran_ |= count > remaining();
    if (overran_) {
      position_ = bytes_.size();
      return {};
    }
    position_ += count;
    return {bytes_.data() + position_ - count, count};
  }

  // Integers of up to four bytes.
  uint32_t Little(int size) {
    uint32_t value = 0;
    const absl::string_view field = Take(size);
    for (size_t i = 0; i < field.size(); ++i) value |= uint32_t{Unsigned(field)[i]} << 8 * i;
    return value;
  }
  uint32_t Big(int size) {
    uint32_t value = 0;
    for (const char byte : Take(size)) value = value << 8 | static_cast<uint8_t>(byte);
    return value;
  }
  uint8_t Byte() { return Little(1); }

  size_t position() const { return position_; }
  size_t remaining() const { return bytes_.size() - position_; }
  bool overran() const { return overran_; }

 private:
  absl::string_view bytes_;
  size_t position_ = 0;
  bool overran_ = false;
};

inline void AppendLittle(std::string& out, uint64_t value, int size) {
  for (int i = 0; i < size; ++i) out += static_cast<char>(value >> 8 * i);
}

inline void AppendBig(std::string& out, uint64_t value, int size) {
  for (int i = size - 1; i >= 0; --i) out += static_cast<char>(value >> 8 * i);
}

}  // namespace texsynth
