foreach(layer IN ITEMS digest embedded)
  add_subdirectory(${layer})
endforeach()
