# Compiler and linker settings. Build type, cache and linker are left to a parent project.
set(CMAKE_CXX_STANDARD 20)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_EXTENSIONS OFF)

if(PROJECT_IS_TOP_LEVEL)
  if(NOT CMAKE_BUILD_TYPE)
    set(CMAKE_BUILD_TYPE Release CACHE STRING "Build type" FORCE)
  endif()
  set(CMAKE_EXPORT_COMPILE_COMMANDS ON)
  set(CMAKE_RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/bin)

  find_program(TEXSYNTH_CCACHE ccache)
  if(TEXSYNTH_CCACHE)
    # With paths made relative, every checkout shares one cache. Without the sloppiness, ccache
    # refuses precompiled headers.
    set(CMAKE_CXX_COMPILER_LAUNCHER
        env CCACHE_BASEDIR=${PROJECT_SOURCE_DIR} CCACHE_NOHASHDIR=1
        CCACHE_SLOPPINESS=pch_defines,time_macros CCACHE_PCH_EXTSUM=1 ${TEXSYNTH_CCACHE})
  endif()
  find_program(TEXSYNTH_MOLD mold)
  if(TEXSYNTH_MOLD AND NOT TEXSYNTH_SANITIZE)
    add_link_options(-fuse-ld=mold)
    if(CMAKE_CROSSCOMPILING)
      # A cross compiler searches PATH only for linkers with its own prefix.
      cmake_path(GET TEXSYNTH_MOLD PARENT_PATH mold_folder)
      add_link_options(-B${mold_folder})
    endif()
  endif()
  # Every library loaded adds to the start-up time of the command line.
  add_link_options(LINKER:--as-needed)
endif()

# A fused multiply-add rounds differently from a multiply and an add, so contraction would make
# results depend on the instruction set.
add_compile_options(-ffp-contract=off -fno-math-errno -Wall -Wextra -Wno-missing-field-initializers
                    $<$<CXX_COMPILER_ID:Clang>:-Wthread-safety>
                    $<$<BOOL:${TEXSYNTH_WERROR}>:-Werror>)
if(CMAKE_CXX_COMPILER_ID STREQUAL "GNU" AND CMAKE_CXX_COMPILER_VERSION VERSION_LESS 13)
  # GCC 12 reports these inside std::string, std::optional and the AVX-512 headers, wrongly.
  add_compile_options(-Wno-restrict -Wno-maybe-uninitialized)
endif()
if(CMAKE_SYSTEM_PROCESSOR STREQUAL "aarch64")
  # char is signed, as on x86-64. Every such processor has NEON, so Highway compiles for that alone.
  # It marks its functions +crypto, and GCC inlines them only into code that is marked so too; no
  # such instruction is used.
  add_compile_options(-fsigned-char -march=armv8-a+crypto -Wno-psabi)
  add_compile_definitions(HWY_COMPILE_ONLY_STATIC)
endif()

if(TEXSYNTH_SANITIZE)
  # Vector code runs the tests much sooner, but ThreadSanitizer ignores its widest loads and stores.
  set(level 2)
  if(TEXSYNTH_SANITIZE MATCHES thread)
    set(level 1)
  endif()
  add_compile_options(-fsanitize=${TEXSYNTH_SANITIZE} -fno-sanitize-recover=all
                      -fno-omit-frame-pointer -g1 -O${level})
  add_link_options(-fsanitize=${TEXSYNTH_SANITIZE})
  if(CMAKE_CXX_COMPILER_ID STREQUAL "Clang")
    # Clang refuses a precompiled header unless both it and its user have -pthread, which gRPC adds.
    # With a time in it, ccache could not keep one.
    add_compile_options(-pthread "SHELL:-Xclang -fno-pch-timestamp")
  endif()
endif()
