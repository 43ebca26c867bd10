# Defines texsynth_opencv: OpenCV's core and imgproc. OpenCV's own CMake config comes only with all
# of libopencv-dev, which pulls in GDAL and GUI toolkits.
if(TARGET texsynth_opencv)
  return()
endif()
find_path(TEXSYNTH_OPENCV_INCLUDE opencv2/core.hpp PATH_SUFFIXES opencv4 opencv5 REQUIRED)
add_library(texsynth_opencv INTERFACE IMPORTED)
set(texsynth_opencv_modules opencv_core opencv_imgproc)
if(EXISTS ${TEXSYNTH_OPENCV_INCLUDE}/opencv2/geometry/2d.hpp)
  target_include_directories(texsynth_opencv INTERFACE ${CMAKE_CURRENT_LIST_DIR}/opencv5)
  list(INSERT texsynth_opencv_modules 1 opencv_geometry)
endif()
target_include_directories(texsynth_opencv INTERFACE ${TEXSYNTH_OPENCV_INCLUDE})

if(TEXSYNTH_STATIC_OPENCV)
  # Debian's shared core loads OpenGL, X11 and the system's BLAS, which may start threads before
  # main(). None is used, and together they would be most of the command line's start-up time.
  add_library(texsynth_no_opengl STATIC ${CMAKE_CURRENT_LIST_DIR}/no_opengl.c)
  # Each archive is a target that names what must follow it, or CMake may put oneTBB before OpenCV.
  set(following texsynth_no_opengl TBB::tbb z
      $<$<STREQUAL:${CMAKE_SYSTEM_PROCESSOR},x86_64>:quadmath>)
  foreach(name IN ITEMS gfortran blas lapack ${texsynth_opencv_modules})
    find_library(TEXSYNTH_STATIC_${name} lib${name}.a PATH_SUFFIXES lapack blas
                 HINTS ${CMAKE_CXX_IMPLICIT_LINK_DIRECTORIES} REQUIRED)
    add_library(texsynth_static_${name} STATIC IMPORTED)
    set_target_properties(texsynth_static_${name} PROPERTIES
                          IMPORTED_LOCATION ${TEXSYNTH_STATIC_${name}})
    target_link_libraries(texsynth_static_${name} INTERFACE ${following})
    set(following texsynth_static_${name})
  endforeach()
  target_link_libraries(texsynth_opencv INTERFACE ${following})
  target_link_options(texsynth_opencv INTERFACE LINKER:--gc-sections)
else()
  foreach(name IN LISTS texsynth_opencv_modules)
    find_library(TEXSYNTH_${name} ${name} REQUIRED)
    target_link_libraries(texsynth_opencv INTERFACE ${TEXSYNTH_${name}})
  endforeach()
endif()
