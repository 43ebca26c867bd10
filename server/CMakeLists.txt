# The server's time goes to the engine, the database and gRPC, which are built elsewhere. A higher
# level would only double the time that its own code takes to compile.
add_compile_options($<$<CONFIG:Release>:-O1>)

foreach(layer IN ITEMS text manual runtime store jobs service rpc embedded http ops)
  add_subdirectory(${layer})
endforeach()
