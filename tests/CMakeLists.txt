find_package(GTest REQUIRED)

add_subdirectory(support)
file(GLOB suites CONFIGURE_DEPENDS engine/*/CMakeLists.txt fuzz/CMakeLists.txt
     release/CMakeLists.txt)
if(TEXSYNTH_SERVICE)
  file(GLOB_RECURSE service_suites CONFIGURE_DEPENDS
       server/CMakeLists.txt client/CMakeLists.txt bench/CMakeLists.txt)
  list(APPEND suites ${service_suites})
endif()
foreach(suite IN LISTS suites)
  cmake_path(GET suite PARENT_PATH folder)
  add_subdirectory(${folder})
endforeach()
