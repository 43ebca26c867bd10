#include "server/rpc/ticket.h"

#include <utility>

#include "engine/runtime/status.h"

namespace texsynth::server {

absl::Status Ticket::Admit(absl::string_view authorization, bool stream) {
  TEXSYNTH_ASSIGN_OR_RETURN(caller_, entrance_.authenticate(authorization));
  TEXSYNTH_RETURN_IF_ERROR(entrance_.throttle.AdmitCall(caller_, Clock::now()));
  if (!stream) return absl::OkStatus();
  TEXSYNTH_RETURN_IF_ERROR(entrance_.throttle.OpenStream(caller_));
  holds_stream_ = true;
  pass_.emplace(entrance_.streams);
  return absl::OkStatus();
}

void Ticket::Leave() {
  if (std::exchange(holds_stream_, false)) entrance_.throttle.CloseStream(caller_);
}

}  // namespace texsynth::server
