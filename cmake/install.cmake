# `cmake --install` and `cpack`: programs, manuals, protos, and libraries for find_package(texsynth).
include(CMakePackageConfigHelpers)
include(GNUInstallDirs)
set(config_folder ${CMAKE_INSTALL_LIBDIR}/cmake/texsynth)
set(header_folder ${CMAKE_INSTALL_INCLUDEDIR}/texsynth)

# Installs the libraries texsynth_NAME... as one export, and the headers under `folder`.
function(texsynth_export export folder)
  list(TRANSFORM ARGN PREPEND texsynth_)
  install(TARGETS ${ARGN} EXPORT ${export} COMPONENT development
          INCLUDES DESTINATION ${header_folder})
  install(EXPORT ${export} NAMESPACE texsynth:: DESTINATION ${config_folder} COMPONENT development)
  install(DIRECTORY ${folder} DESTINATION ${header_folder} COMPONENT development
          FILES_MATCHING PATTERN *.h REGEX "/client/(cli|python)$" EXCLUDE)
endfunction()

texsynth_export(texsynth-engine engine engine pipeline methods check patches seam match photo analysis network render surface codec material image runtime)
write_basic_package_version_file(texsynth-config-version.cmake COMPATIBILITY AnyNewerVersion)
install(FILES cmake/texsynth-config.cmake cmake/opencv.cmake
              ${PROJECT_BINARY_DIR}/texsynth-config-version.cmake
        DESTINATION ${config_folder} COMPONENT development)
install(DIRECTORY cmake/opencv5 DESTINATION ${config_folder} COMPONENT development)

if(TEXSYNTH_SERVICE)
  texsynth_export(texsynth-client client client digest text stubs messages)
  install(DIRECTORY ${PROJECT_BINARY_DIR}/proto/texsynth DESTINATION ${header_folder}
          COMPONENT development FILES_MATCHING PATTERN *.h)
  install(TARGETS texsynth texsynthd COMPONENT programs)
  # systemd looks in lib/ on every architecture.
  install(FILES deploy/systemd/texsynthd.service DESTINATION lib/systemd/system COMPONENT programs)
  install(FILES deploy/systemd/texsynth.conf DESTINATION lib/sysusers.d COMPONENT programs)
  set(CPACK_DEBIAN_PACKAGE_CONTROL_EXTRA ${PROJECT_SOURCE_DIR}/deploy/debian/postinst
                                         ${PROJECT_SOURCE_DIR}/deploy/debian/prerm)
  install(DIRECTORY ${PROJECT_BINARY_DIR}/share/ TYPE DATA COMPONENT manuals)
  install(DIRECTORY proto/texsynth DESTINATION ${CMAKE_INSTALL_DATADIR}/texsynth/proto
          COMPONENT manuals)
  install(DIRECTORY docs examples samples TYPE DOC COMPONENT manuals)
  install(FILES README.md TYPE DOC COMPONENT manuals)
endif()

set(CPACK_GENERATOR DEB)
set(CPACK_PACKAGE_CONTACT "texsynth maintainers")
set(CPACK_STRIP_FILES ON)
set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_DEBIAN_PACKAGE_SECTION graphics)
set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
# Loaded at first use, so dpkg-shlibdeps does not see it.
set(CPACK_DEBIAN_PACKAGE_RECOMMENDS libheif1)
include(CPack)
