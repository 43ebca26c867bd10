# Man pages and shell completion, made from each program's --help so that they cannot drift.
set(share ${PROJECT_BINARY_DIR}/share)
set(all_outputs)
foreach(program IN ITEMS texsynth texsynthd)
  if(NOT TARGET ${program})
    continue()
  endif()
  set(outputs ${share}/man/man1/${program}.1 ${share}/bash-completion/completions/${program}
              ${share}/zsh/vendor-completions/_${program})
  add_custom_command(
    OUTPUT ${outputs}
    COMMAND ./from-help $<TARGET_FILE:${program}> ${PROJECT_VERSION} ${share}
    WORKING_DIRECTORY ${CMAKE_CURRENT_SOURCE_DIR}
    DEPENDS ${program} from-help read_help.awk man.awk bash.awk zsh.awk
    COMMENT "Generating the man page and completion of ${program}"
    VERBATIM)
  list(APPEND all_outputs ${outputs})
endforeach()
add_custom_target(texsynth_manual ALL DEPENDS ${all_outputs})
