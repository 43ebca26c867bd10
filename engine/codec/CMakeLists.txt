find_package(JPEG REQUIRED)
find_package(OpenEXR 3 CONFIG REQUIRED)
find_package(TIFF 4.5 REQUIRED)
find_package(ZLIB REQUIRED)
pkg_check_modules(TEXSYNTH_CODECS REQUIRED IMPORTED_TARGET lcms2 libdeflate libwebp spng)
# Newer lcms2 asks for -pthread, whose obsolete macro makes GCC refuse the precompiled headers.
list(REMOVE_ITEM TEXSYNTH_CODECS_CFLAGS_OTHER -pthread)
set_property(TARGET PkgConfig::TEXSYNTH_CODECS
             PROPERTY INTERFACE_COMPILE_OPTIONS ${TEXSYNTH_CODECS_CFLAGS_OTHER})
# Compiled in, so nothing more is loaded at start-up.
find_path(TEXSYNTH_STB_FOLDER stb/stb_dxt.h REQUIRED)

texsynth_library(codec
  PUBLIC texsynth::material
  PRIVATE hwy::hwy JPEG::JPEG OpenEXR::OpenEXR PkgConfig::TEXSYNTH_CODECS TIFF::TIFF ZLIB::ZLIB)
target_include_directories(texsynth_codec SYSTEM PRIVATE ${TEXSYNTH_STB_FOLDER})

# Only the headers are used here: heif.cc loads the library when it first needs it.
if(TEXSYNTH_HEIF)
  pkg_check_modules(TEXSYNTH_LIBHEIF libheif>=1.14)
endif()
if(TEXSYNTH_HEIF AND TEXSYNTH_LIBHEIF_FOUND)
  # Naming one of the compiler's own folders would change their order, which breaks <cstdlib>.
  list(REMOVE_ITEM TEXSYNTH_LIBHEIF_INCLUDE_DIRS ${CMAKE_CXX_IMPLICIT_INCLUDE_DIRECTORIES})
  set_source_files_properties(heif.cc PROPERTIES
    COMPILE_DEFINITIONS TEXSYNTH_HEIF_LIBRARY="libheif.so.1"
    INCLUDE_DIRECTORIES "${TEXSYNTH_LIBHEIF_INCLUDE_DIRS}")
  target_link_libraries(texsynth_codec PRIVATE ${CMAKE_DL_LIBS})
endif()
