pkg_check_modules(TEXSYNTH_DEFLATE REQUIRED IMPORTED_TARGET libdeflate)
texsynth_library(render PUBLIC texsynth::surface PRIVATE hwy::hwy PkgConfig::TEXSYNTH_DEFLATE)
