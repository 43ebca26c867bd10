# Libraries that more than one folder uses. A library with one user is found in that folder.
find_package(absl REQUIRED)
find_package(hwy REQUIRED)
find_package(PkgConfig REQUIRED)
find_package(TBB REQUIRED)
find_package(Threads REQUIRED)

# OpenCV's CMake config comes only with all of libopencv-dev, which pulls in GDAL and GUI toolkits.
if(NOT TARGET texsynth_opencv)
  find_path(TEXSYNTH_OPENCV_INCLUDE opencv2/core.hpp PATH_SUFFIXES opencv4 REQUIRED)
  find_library(TEXSYNTH_OPENCV_CORE opencv_core REQUIRED)
  find_library(TEXSYNTH_OPENCV_IMGPROC opencv_imgproc REQUIRED)
  add_library(texsynth_opencv INTERFACE IMPORTED)
  target_include_directories(texsynth_opencv INTERFACE ${TEXSYNTH_OPENCV_INCLUDE})
  target_link_libraries(texsynth_opencv INTERFACE ${TEXSYNTH_OPENCV_IMGPROC} ${TEXSYNTH_OPENCV_CORE})
endif()
