# Defines texsynth_opencv: OpenCV's core and imgproc. OpenCV's own CMake config comes only with all
# of libopencv-dev, which pulls in GDAL and GUI toolkits.
if(TARGET texsynth_opencv)
  return()
endif()
find_path(TEXSYNTH_OPENCV_INCLUDE opencv2/core.hpp PATH_SUFFIXES opencv4 REQUIRED)
add_library(texsynth_opencv INTERFACE IMPORTED)
target_include_directories(texsynth_opencv INTERFACE ${TEXSYNTH_OPENCV_INCLUDE})

if(TEXSYNTH_STATIC_OPENCV)
  # Debian's shared core loads OpenGL, X11 and the system's BLAS, which may start threads before
  # main(). None is used, and together they would be most of the command line's start-up time.
  foreach(name IN ITEMS opencv_imgproc opencv_core lapack blas gfortran)
    find_library(TEXSYNTH_STATIC_${name} lib${name}.a PATH_SUFFIXES lapack blas
                 HINTS ${CMAKE_CXX_IMPLICIT_LINK_DIRECTORIES} REQUIRED)
    target_link_libraries(texsynth_opencv INTERFACE ${TEXSYNTH_STATIC_${name}})
  endforeach()
  add_library(texsynth_no_opengl STATIC ${CMAKE_CURRENT_LIST_DIR}/no_opengl.c)
  target_link_libraries(texsynth_opencv INTERFACE texsynth_no_opengl TBB::tbb z
                        $<$<STREQUAL:${CMAKE_SYSTEM_PROCESSOR},x86_64>:quadmath>)
  target_link_options(texsynth_opencv INTERFACE LINKER:--gc-sections)
else()
  foreach(name IN ITEMS opencv_imgproc opencv_core)
    find_library(TEXSYNTH_${name} ${name} REQUIRED)
    target_link_libraries(texsynth_opencv INTERFACE ${TEXSYNTH_${name}})
  endforeach()
endif()
