# Writes OUTPUT, the source of Assets() for FILES. Each is served under its path from PAGE, or else
# from ROOT.
file(WRITE ${OUTPUT} "#include \"server/http/page.h\"\n"
                     "namespace texsynth::server {\n"
                     "std::span<const Asset> Assets() {\n"
                     "  static constexpr Asset kAssets[] = {\n")
foreach(file IN LISTS FILES)
  cmake_path(IS_PREFIX PAGE "${file}" in_page)
  if(in_page)
    file(RELATIVE_PATH path "${PAGE}" "${file}")
  else()
    file(RELATIVE_PATH path "${ROOT}" "${file}")
  endif()
  file(SIZE "${file}" size)
  file(SHA256 "${file}" digest)
  file(READ "${file}" bytes HEX)
  string(REGEX REPLACE ".." "\\\\x\\0" bytes "${bytes}")
  file(APPEND ${OUTPUT} "    {\"/${path}\", \"${digest}\", {\"${bytes}\", ${size}}},\n")
endforeach()
file(APPEND ${OUTPUT} "  };\n  return kAssets;\n}\n}\n")
