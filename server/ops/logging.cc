#include "server/ops/logging.h"

#include <grpc/support/log.h>
#include <spdlog/logger.h>
#include <spdlog/sinks/stdout_sinks.h>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_replace.h"
#include "server/runtime/log.h"
#include "server/runtime/text.h"

#ifdef TEXSYNTH_GRPC_LOGS_WITH_ABSEIL
#include "absl/log/globals.h"
#include "absl/log/initialize.h"
#include "absl/log/log_sink.h"
#include "absl/log/log_sink_registry.h"
#endif

namespace texsynth::server {
namespace {

// Never destroyed, since gRPC's threads may log while the process exits.
spdlog::logger& Logger() {
  static auto* logger = new spdlog::logger("", std::make_shared<spdlog::sinks::stderr_sink_mt>());
  return *logger;
}

void Write(Severity severity, const std::string& line) {
  constexpr spdlog::level::level_enum kLevels[] = {spdlog::level::debug, spdlog::level::info,
                                                   spdlog::level::warn, spdlog::level::err};
  Logger().log(kLevels[static_cast<int>(severity)], spdlog::string_view_t(line));
}

// Also a JSON string, since Printable leaves no control characters.
std::string Quoted(absl::string_view text) {
  return absl::StrCat("\"", absl::StrReplaceAll(Printable(text), {{"\\", "\\\\"}, {"\"", "\\\""}}),
                      "\"");
}

void WriteText(Severity severity, absl::string_view message, std::span<const LogField> fields) {
  std::string line = Printable(message);
  for (const LogField& field : fields) {
    const bool is_word = field.value.find_first_of(" \"\n\t") == absl::string_view::npos;
    absl::StrAppend(&line, " ", field.key, "=",
                    is_word ? Printable(field.value) : Quoted(field.value));
  }
  Write(severity, line);
}

void WriteJson(Severity severity, absl::string_view message, std::span<const LogField> fields) {
  std::string line = absl::StrCat("\"message\":", Quoted(message));
  for (const LogField& field : fields) {
    absl::StrAppend(&line, ",\"", field.key, "\":", Quoted(field.value));
  }
  Write(severity, line);
}

// Its errors are mostly of one connection, such as a failed handshake.
void LogForGrpc(bool is_error, absl::string_view text) {
  Log(is_error ? Severity::kWarning : Severity::kDebug, "gRPC", {{"detail", text}});
}

#ifdef TEXSYNTH_GRPC_LOGS_WITH_ABSEIL
void CaptureGrpcLog() {
  struct Sink : absl::LogSink {
    void Send(const absl::LogEntry& entry) override {
      LogForGrpc(entry.log_severity() >= absl::LogSeverity::kError, entry.text_message());
    }
  };
  absl::InitializeLog();
  absl::SetStderrThreshold(absl::LogSeverityAtLeast::kFatal);
  absl::AddLogSink(new Sink());
}
#else
void CaptureGrpcLog() {
  gpr_set_log_function([](gpr_log_func_args* line) {
    LogForGrpc(line->severity == GPR_LOG_SEVERITY_ERROR, line->message);
  });
}
#endif

}  // namespace

void StartLogging(const std::string& format, const std::string& level) {
  const bool json = format == "json";
  Logger().set_pattern(
      json ? R"({"time":"%Y-%m-%dT%H:%M:%S.%eZ","level":"%l",%v})" : "%Y-%m-%dT%H:%M:%S.%eZ %l %v",
      spdlog::pattern_time_type::utc);
  Logger().set_level(spdlog::level::from_str(level));
  SetLogSink(json ? WriteJson : WriteText);
  CaptureGrpcLog();
}

}  // namespace texsynth::server
