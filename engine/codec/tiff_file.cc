#include "engine/codec/tiff_file.h"

#include <cstdio>
#include <new>

#include "absl/strings/match.h"

namespace texsynth {

TiffFile::TiffFile(absl::string_view bytes) : input_(bytes) {
  Open("rO");  // O: load the table of strips only as far as it is used.
}

TiffFile::TiffFile(std::string* output, bool big_tiff) : output_(output) {
  Open(big_tiff ? "w8" : "w");
}

TiffFile::~TiffFile() {
  if (tiff_ != nullptr) TIFFClose(tiff_);
}

void TiffFile::Open(const char* mode) {
  TIFFOpenOptions* options = TIFFOpenOptionsAlloc();
  if (options == nullptr) throw std::bad_alloc();
  // A header can ask for any amount. A sound file needs its own size, or one unpacked tile.
  TIFFOpenOptionsSetMaxSingleMemAlloc(options, 8 * input_.size() + (64 << 20));
  TIFFOpenOptionsSetErrorHandlerExtR(options, OnError, this);
  TIFFOpenOptionsSetWarningHandlerExtR(options, OnWarning, this);
  tiff_ = TIFFClientOpenExt(
      "TIFF", mode, this, Read, Write, Seek, [](thandle_t) { return 0; }, Size, Map,
      [](thandle_t, void*, toff_t) {}, options);
  TIFFOpenOptionsFree(options);
}

tmsize_t TiffFile::Read(thandle_t self, void* data, tmsize_t size) {
  auto& file = *static_cast<TiffFile*>(self);
  if (file.position_ >= file.contents().size()) return 0;
  const size_t count = file.contents().copy(static_cast<char*>(data), size, file.position_);
  file.position_ += count;
  return count;
}

tmsize_t TiffFile::Write(thandle_t self, void* data, tmsize_t size) {
  auto& file = *static_cast<TiffFile*>(self);
  if (file.output_ == nullptr) return -1;
  try {
    if (file.position_ > file.output_->size()) file.output_->resize(file.position_);
    file.output_->replace(file.position_, size, static_cast<const char*>(data), size);
  } catch (const std::bad_alloc&) {
    return -1;
  }
  file.position_ += size;
  return size;
}

toff_t TiffFile::Seek(thandle_t self, toff_t offset, int whence) {
  auto& file = *static_cast<TiffFile*>(self);
  if (whence == SEEK_CUR) offset += file.position_;
  if (whence == SEEK_END) offset += Size(self);
  return file.position_ = offset;
}

toff_t TiffFile::Size(thandle_t self) { return static_cast<TiffFile*>(self)->contents().size(); }

int TiffFile::Map(thandle_t self, void** base, toff_t* size) {
  const auto& file = *static_cast<TiffFile*>(self);
  *base = const_cast<char*>(file.input_.data());
  *size = file.input_.size();
  return file.output_ == nullptr ? 1 : 0;
}

int TiffFile::OnError(TIFF* /*tiff*/, void* self, const char* /*module*/, const char* format,
                      va_list values) {
  char message[200];
  std::vsnprintf(message, sizeof message, format, values);
  auto& file = *static_cast<TiffFile*>(self);
  if (file.error_.empty()) file.error_ = message;
  return 1;
}

int TiffFile::OnWarning(TIFF* tiff, void* self, const char* module, const char* format,
                        va_list values) {
  // These decoders only warn when they make up pixels.
  const absl::string_view source = absl::NullSafeStringView(module);
  if (source == "JPEGLib" || absl::StartsWith(source, "Fax")) {
    OnError(tiff, self, module, format, values);
  }
  return 1;
}

}  // namespace texsynth
