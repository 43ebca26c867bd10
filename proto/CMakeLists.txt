find_package(gRPC CONFIG REQUIRED)

file(GLOB protos CONFIGURE_DEPENDS texsynth/v1/*.proto)
set(generated ${CMAKE_CURRENT_BINARY_DIR}/texsynth/v1)
set(messages)
foreach(proto IN LISTS protos)
  cmake_path(GET proto STEM stem)
  list(APPEND messages ${generated}/${stem}.pb.cc ${generated}/${stem}.pb.h)
endforeach()
set(stubs ${generated}/service.grpc.pb.cc ${generated}/service.grpc.pb.h)

if(CMAKE_CROSSCOMPILING)
  find_program(TEXSYNTH_GRPC_PLUGIN grpc_cpp_plugin REQUIRED)
else()
  set(TEXSYNTH_GRPC_PLUGIN $<TARGET_FILE:gRPC::grpc_cpp_plugin>)
endif()
add_custom_command(
  OUTPUT ${messages} ${stubs}
  COMMAND protobuf::protoc -I. --cpp_out=${CMAKE_CURRENT_BINARY_DIR} texsynth/v1/*.proto
  COMMAND protobuf::protoc -I. --grpc_out=${CMAKE_CURRENT_BINARY_DIR}
          --plugin=protoc-gen-grpc=${TEXSYNTH_GRPC_PLUGIN} texsynth/v1/service.proto
  WORKING_DIRECTORY ${CMAKE_CURRENT_SOURCE_DIR}
  DEPENDS ${protos})

# Two targets, so that code which needs only the messages is spared gRPC's headers.
add_library(texsynth_messages STATIC ${messages})
add_library(texsynth::messages ALIAS texsynth_messages)
target_include_directories(texsynth_messages SYSTEM PUBLIC
                           $<BUILD_INTERFACE:${CMAKE_CURRENT_BINARY_DIR}>)
target_link_libraries(texsynth_messages PUBLIC protobuf::libprotobuf)

add_library(texsynth_stubs STATIC ${stubs})
add_library(texsynth::stubs ALIAS texsynth_stubs)
target_link_libraries(texsynth_stubs PUBLIC texsynth::messages gRPC::grpc++)
target_compile_options(texsynth_stubs PUBLIC ${TEXSYNTH_GRPC_OPTIONS})

foreach(name IN ITEMS messages stubs)
  set_target_properties(texsynth_${name} PROPERTIES EXPORT_NAME ${name})
  target_compile_options(texsynth_${name} PRIVATE ${TEXSYNTH_SERVICE_OPTIONS} -w)
  texsynth_use_headers(texsynth_${name} service)
endforeach()

add_subdirectory(digest)
