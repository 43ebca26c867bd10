// The digests by which the API names files: SHA-256, as 64 lower-case hex digits.
#pragma once

#include <memory>
#include <string>

#include "absl/strings/string_view.h"

struct SHA256state_st;

namespace texsynth {

// Digests a file that comes in pieces. Not thread-safe.
class Sha256 {
 public:
  Sha256();
  Sha256(Sha256&&) noexcept;
  Sha256& operator=(Sha256&&) noexcept;
  ~Sha256();

  void Update(absl::string_view bytes);

  // The digest of the bytes so far; more may follow.
  std::string Hex() const;

 private:
  std::unique_ptr<SHA256state_st> state_;
};

std::string Sha256Hex(absl::string_view bytes);

// Whether `text` has the form of a digest.
bool IsSha256Hex(absl::string_view text);

}  // namespace texsynth
