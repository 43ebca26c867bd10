#include "engine/codec/deflate.h"

#include <libdeflate.h>
#define ZLIB_CONST
#include <zlib.h>

#include <new>

#include "engine/codec/bytes.h"

namespace texsynth {

std::string DeflatePiece(absl::string_view bytes) {
  z_stream stream{};
  std::string out(deflateBound(nullptr, bytes.size()) + 16, '\0');
  if (deflateInit2(&stream, 1, Z_DEFLATED, -MAX_WBITS, 8, Z_RLE) != Z_OK) throw std::bad_alloc();
  stream.next_in = Unsigned(bytes);
  stream.avail_in = bytes.size();
  stream.next_out = reinterpret_cast<Bytef*>(out.data());
  stream.avail_out = out.size();
  deflate(&stream, Z_SYNC_FLUSH);
  out.resize(stream.total_out);
  deflateEnd(&stream);
  return out;
}

std::string ZlibHead() { return "\x78\x01"; }

std::string ZlibTail(uint32_t adler) {
  std::string tail(Binary("\x03\0"));  // An empty last block.
  AppendBig(tail, adler, 4);
  return tail;
}

std::string ZlibCompress(absl::string_view bytes) {
  return ZlibHead() + DeflatePiece(bytes) +
         ZlibTail(libdeflate_adler32(1, bytes.data(), bytes.size()));
}

}  // namespace texsynth
