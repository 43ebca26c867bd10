pkg_check_modules(microhttpd REQUIRED IMPORTED_TARGET libmicrohttpd)
pkg_check_modules(gnutls REQUIRED IMPORTED_TARGET gnutls)

texsynth_library(http
  PUBLIC texsynth::rpc PkgConfig::microhttpd
  PRIVATE texsynth::text PkgConfig::gnutls)

# The page and the samples are served as they stand in the tree, so nothing but CMake builds them.
set(page ${CMAKE_CURRENT_SOURCE_DIR}/page)
set(samples ${PROJECT_SOURCE_DIR}/samples)
file(GLOB_RECURSE assets CONFIGURE_DEPENDS ${page}/*.html ${page}/*.css ${page}/*.js ${page}/*.svg
     ${samples}/*.png ${samples}/*.jpg ${samples}/*.jpeg ${samples}/*.webp)
add_custom_command(
  OUTPUT assets.cc
  COMMAND ${CMAKE_COMMAND} "-DFILES=${assets}" -DPAGE=${page} -DROOT=${PROJECT_SOURCE_DIR}
          -DOUTPUT=assets.cc -P ${CMAKE_CURRENT_SOURCE_DIR}/embed.cmake
  DEPENDS embed.cmake ${assets}
  VERBATIM)
target_sources(texsynth_http PRIVATE ${CMAKE_CURRENT_BINARY_DIR}/assets.cc)
