#include "server/ops/secrets.h"

#include <openssl/ssl.h>

#include <cerrno>
#include <cstdio>
#include <cstring>

#include "engine/runtime/status.h"
#include "server/text/encoding.h"

namespace texsynth::server {

absl::StatusOr<std::string> ReadSecret(const std::string& path) {
  constexpr size_t kMaxBytes = 16 << 20;
  const std::unique_ptr<FILE, int (*)(FILE*)> file(std::fopen(path.c_str(), "rbe"), std::fclose);
  std::string text;
  char block[4096];
  while (file && text.size() <= kMaxBytes && !std::feof(file.get()) && !std::ferror(file.get())) {
    text.append(block, std::fread(block, 1, sizeof(block), file.get()));
  }
  if (!file || std::ferror(file.get())) {
    return Invalid("cannot read ", path, ": ", std::strerror(errno));
  }
  if (text.size() > kMaxBytes) return Invalid(path, " is too large to be the right file");
  absl::StatusOr<std::string> decoded = DecodeTextOrBytes(text);
  return decoded.ok() ? decoded : About(path, decoded.status());
}

absl::StatusOr<TlsFiles> ReadTlsFiles(const Flags& flags) {
  TlsFiles tls;
  if (flags.tls_cert.empty() && flags.tls_key.empty() && flags.tls_client_ca.empty()) return tls;
  TEXSYNTH_ASSIGN_OR_RETURN(tls.certificate, ReadSecret(flags.tls_cert));
  TEXSYNTH_ASSIGN_OR_RETURN(tls.key, ReadSecret(flags.tls_key));
  const std::unique_ptr<SSL_CTX, void (*)(SSL_CTX*)> context(SSL_CTX_new(TLS_server_method()),
                                                             SSL_CTX_free);
  // Otherwise an encrypted key would make OpenSSL prompt on the terminal.
  SSL_CTX_set_default_passwd_cb(context.get(), [](char*, int, int, void*) { return 0; });
  if (SSL_CTX_use_certificate_chain_file(context.get(), flags.tls_cert.c_str()) != 1) {
    return Invalid("--tls-cert: ", flags.tls_cert, " holds no usable certificate in PEM form");
  }
  if (SSL_CTX_use_PrivateKey_file(context.get(), flags.tls_key.c_str(), SSL_FILETYPE_PEM) != 1 ||
      SSL_CTX_check_private_key(context.get()) != 1) {
    return Invalid("--tls-key: ", flags.tls_key, " is not the unencrypted PEM key of ",
                   flags.tls_cert);
  }
  if (flags.tls_client_ca.empty()) return tls;
  TEXSYNTH_ASSIGN_OR_RETURN(tls.client_ca, ReadSecret(flags.tls_client_ca));
  if (SSL_CTX_load_verify_file(context.get(), flags.tls_client_ca.c_str()) != 1) {
    return Invalid("--tls-client-ca: ", flags.tls_client_ca, " holds no certificate in PEM form");
  }
  return tls;
}

}  // namespace texsynth::server
