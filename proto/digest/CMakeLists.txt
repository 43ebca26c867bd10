find_package(OpenSSL REQUIRED)
texsynth_library(digest PUBLIC absl::strings PRIVATE OpenSSL::Crypto)
