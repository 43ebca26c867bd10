#include "server/ops/tokens.h"

#include <openssl/crypto.h>

#include <algorithm>
#include <map>
#include <span>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "absl/strings/numbers.h"
#include "absl/strings/str_replace.h"
#include "absl/strings/str_split.h"
#include "absl/strings/strip.h"
#include "engine/runtime/status.h"
#include "proto/digest/sha256.h"
#include "server/runtime/text.h"
#include "server/text/encoding.h"

namespace texsynth::server {
namespace {

constexpr size_t kMaxTenantBytes = 64;

// If `word` is NAME=N, reads N into `quota` and returns whether it is at least `min`.
bool ReadCount(absl::string_view word, absl::string_view name, int64_t min, int64_t& quota) {
  return absl::ConsumePrefix(&word, name) && absl::SimpleAtoi(word, &quota) && quota >= min;
}

absl::Status ReadQuotas(std::span<const absl::string_view> words, Caller& caller) {
  for (absl::string_view word : words) {
    if (word.front() == '#') break;
    if (ReadCount(word, "max-queued-jobs=", 1, caller.tenant.max_queued_jobs) ||
        ReadCount(word, "max-calls-per-second=", 0, caller.max_calls_per_second) ||
        ReadCount(word, "max-streams=", 0, caller.max_streams)) {
      continue;
    }
    if (absl::ConsumePrefix(&word, "max-stored-bytes=")) {
      caller.tenant.max_stored_bytes = ParseByteCount(word).value_or(-1);
      if (caller.tenant.max_stored_bytes >= 0) continue;
    }
    return Invalid("after the token, write only max-queued-jobs=N, max-stored-bytes=SIZE, ",
                   "max-calls-per-second=N or max-streams=N");
  }
  return absl::OkStatus();
}

}  // namespace

absl::Status Tokens::Load(absl::string_view text, const Caller& defaults) {
  std::map<std::string, Caller> tenants;
  std::map<std::string, std::string> tenant_of_digest;
  int number = 0;
  const std::string lines = absl::StrReplaceAll(text, {{"\r\n", "\n"}, {"\r", "\n"}});
  for (const absl::string_view line : absl::StrSplit(lines, '\n')) {
    const std::string where = absl::StrCat("line ", ++number);
    const std::vector<absl::string_view> words =
        absl::StrSplit(line, absl::ByAnyChar(" \t"), absl::SkipEmpty());
    if (words.empty() || words[0].front() == '#') continue;
    if (words.size() < 2 || words[1].front() == '#') {
      return Invalid(where, ": write a tenant's name, a space and its token");
    }
    const std::string name(words[0]);
    if (!DecodeText(name).ok())
      return Invalid(where, " is not Unicode text; save the file as UTF-8");
    if (name.size() > kMaxTenantBytes || Printable(name) != name) {
      return Invalid(where, ": a tenant's name is text of at most ", kMaxTenantBytes, " bytes");
    }
    if (!std::ranges::all_of(words[1], absl::ascii_isgraph)) {
      return Invalid(where, ": a token must be printable ASCII, to travel in a header");
    }
    if (!tenant_of_digest.emplace(Sha256Hex(words[1]), name).second) {
      return Invalid(where, ": an earlier line has the same token; give each line its own");
    }
    Caller& caller = tenants.try_emplace(name, defaults).first->second;
    caller.tenant.name = name;
    TEXSYNTH_RETURN_IF_ERROR(About(where, ReadQuotas(std::span(words).subspan(2), caller)));
  }
  if (tenants.empty()) return Invalid("there are no tokens; write lines of TENANT TOKEN");

  const MutexLock lock(mutex_);
  entries_.clear();
  for (const auto& [digest, name] : tenant_of_digest) entries_.push_back({digest, tenants[name]});
  return absl::OkStatus();
}

absl::StatusOr<Caller> Tokens::Authenticate(absl::string_view authorization) {
  constexpr absl::string_view kScheme = "Bearer ";
  if (!absl::StartsWithIgnoreCase(authorization, kScheme)) {
    return absl::UnauthenticatedError(
        "this server wants a token; send the metadata \"authorization: Bearer TOKEN\"");
  }
  // Digests all have one length, so the comparison does not even give away the token's.
  const std::string digest =
      Sha256Hex(absl::StripAsciiWhitespace(authorization.substr(kScheme.size())));
  const MutexLock lock(mutex_);
  const Entry* match = nullptr;
  for (const Entry& entry : entries_) {
    if (CRYPTO_memcmp(entry.digest.data(), digest.data(), digest.size()) == 0) match = &entry;
  }
  if (match != nullptr) return match->caller;
  return absl::UnauthenticatedError(
      "the token is not one of this server's; ask its operator for one");
}

}  // namespace texsynth::server
