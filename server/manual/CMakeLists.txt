find_package(CLI11 REQUIRED)
unset(TEXSYNTH_HEADER_SET)
texsynth_library(manual PRIVATE absl::strings CLI11::CLI11)
# It runs while the project is built, and the optimizer would take longer than it saves.
target_compile_options(texsynth_manual PRIVATE -O0)

set(forms man bash zsh)
set(pages)
foreach(program IN ITEMS texsynth texsynthd)
  set(paths man/man1/${program}.1 bash-completion/completions/${program}
            zsh/vendor-completions/_${program})
  foreach(form path IN ZIP_LISTS forms paths)
    set(page ${PROJECT_BINARY_DIR}/share/${path})
    cmake_path(GET page PARENT_PATH folder)
    add_custom_command(
      OUTPUT ${page}
      COMMAND ${CMAKE_COMMAND} -E make_directory ${folder}
      COMMAND ${program} --generate ${form} > ${page}
      DEPENDS ${program}
      VERBATIM)
    list(APPEND pages ${page})
  endforeach()
endforeach()
add_custom_target(texsynth_pages ALL DEPENDS ${pages})
