// gRPC server reflection, which only the daemon links.
#pragma once

namespace texsynth::server {

// For the servers that start from now on.
void EnableReflection();

}  // namespace texsynth::server
