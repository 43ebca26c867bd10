# Libraries that more than one folder uses. A library with one user is found in that folder.
find_package(absl REQUIRED)
find_package(hwy REQUIRED)
find_package(PkgConfig REQUIRED)
find_package(TBB REQUIRED)
find_package(Threads REQUIRED)

include(${CMAKE_CURRENT_LIST_DIR}/opencv.cmake)
