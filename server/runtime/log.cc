#include "server/runtime/log.h"

#include <atomic>

namespace texsynth::server {
namespace {

std::atomic<LogSink> current_sink = nullptr;

}  // namespace

void SetLogSink(LogSink sink) { current_sink = sink; }

void Log(Severity severity, absl::string_view message, std::initializer_list<LogField> fields) {
  if (const LogSink sink = current_sink) sink(severity, message, {fields.begin(), fields.size()});
}

}  // namespace texsynth::server
