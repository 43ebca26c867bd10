pkg_check_modules(TEXSYNTH_DEFLATE REQUIRED IMPORTED_TARGET libdeflate)
texsynth_library(render PUBLIC texsynth::codec PRIVATE hwy::hwy PkgConfig::TEXSYNTH_DEFLATE)
