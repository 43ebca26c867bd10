# Libraries that more than one folder uses. A library with one user is found in that folder.
find_package(absl REQUIRED)
find_package(hwy REQUIRED)
find_package(PkgConfig REQUIRED)
find_package(TBB REQUIRED)
find_package(Threads REQUIRED)
if(TEXSYNTH_SERVICE)
  # From release 22 on, only its own config knows what it needs of Abseil. Debian ships none.
  find_package(Protobuf CONFIG QUIET)
  if(NOT Protobuf_FOUND)
    find_package(Protobuf REQUIRED)
  endif()
endif()

include(${CMAKE_CURRENT_LIST_DIR}/opencv.cmake)
