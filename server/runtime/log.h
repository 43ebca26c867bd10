// The server's log. It is silent until a program gives it a sink. Thread-safe.
#pragma once

#include <initializer_list>
#include <span>

#include "absl/strings/string_view.h"

namespace texsynth::server {

enum class Severity { kDebug, kInfo, kWarning, kError };

struct LogField {
  absl::string_view key;
  absl::string_view value;
};

using LogSink = void (*)(Severity severity, absl::string_view message,
                         std::span<const LogField> fields);

void SetLogSink(LogSink sink);

// Keep `message` constant and put what varies in `fields`; a line about a job has the field "job".
void Log(Severity severity, absl::string_view message, std::initializer_list<LogField> fields = {});

}  // namespace texsynth::server
