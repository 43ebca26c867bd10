// libtiff on a file in memory, with its messages kept instead of printed.
#pragma once

#include <tiffio.h>

#include <string>

#include "absl/strings/string_view.h"

namespace texsynth {

// Not thread-safe.
class TiffFile {
 public:
  // Opens `bytes`, which must outlive this, for reading.
  explicit TiffFile(absl::string_view bytes);
  // Starts a file in `*output`, which must be empty and outlive this.
  TiffFile(std::string* output, bool big_tiff);
  TiffFile(const TiffFile&) = delete;
  TiffFile& operator=(const TiffFile&) = delete;
  ~TiffFile();

  // Null if opening failed.
  TIFF* get() const { return tiff_; }

  // A tag's value, or else its default, or else zero.
  template <typename T>
  T Field(uint32_t tag) const {
    T value{};
    TIFFGetFieldDefaulted(tiff_, tag, &value);
    return value;
  }

  // libtiff's first complaint since the last ClearError, or nothing.
  const std::string& error() const { return error_; }
  void ClearError() { error_.clear(); }

 private:
  void Open(const char* mode);
  absl::string_view contents() const { return output_ != nullptr ? *output_ : input_; }

  static tmsize_t Read(thandle_t self, void* data, tmsize_t size);
  static tmsize_t Write(thandle_t self, void* data, tmsize_t size);
  static toff_t Seek(thandle_t self, toff_t offset, int whence);
  static toff_t Size(thandle_t self);
  static int Map(thandle_t self, void** base, toff_t* size);
  static int OnError(TIFF* tiff, void* self, const char* module, const char* format,
                     va_list values);
  static int OnWarning(TIFF* tiff, void* self, const char* module, const char* format,
                       va_list values);

  absl::string_view input_;
  std::string* output_ = nullptr;
  uint64_t position_ = 0;
  std::string error_;
  TIFF* tiff_ = nullptr;
};

}  // namespace texsynth
