pkg_check_modules(libpq REQUIRED IMPORTED_TARGET libpq)
texsynth_library(postgres PUBLIC texsynth::store PRIVATE PkgConfig::libpq)
