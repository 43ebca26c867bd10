find_package(JPEG REQUIRED)
find_package(OpenEXR 3 CONFIG REQUIRED)
find_package(TIFF 4.5 REQUIRED)
find_package(ZLIB REQUIRED)
pkg_check_modules(TEXSYNTH_CODECS REQUIRED IMPORTED_TARGET libdeflate libwebp spng)

texsynth_library(codec
  PUBLIC texsynth::material
  PRIVATE JPEG::JPEG OpenEXR::OpenEXR PkgConfig::TEXSYNTH_CODECS TIFF::TIFF ZLIB::ZLIB)
