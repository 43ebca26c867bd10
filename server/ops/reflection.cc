#include "server/ops/reflection.h"

#include <grpcpp/ext/proto_server_reflection_plugin.h>

namespace texsynth::server {

// The library registers itself on loading, but without this call the linker would drop it.
void EnableReflection() { grpc::reflection::InitProtoReflectionServerBuilderPlugin(); }

}  // namespace texsynth::server
