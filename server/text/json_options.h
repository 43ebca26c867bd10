// How messages are written as JSON, over HTTP and by the command line.
#pragma once

#include <google/protobuf/stubs/common.h>
#include <google/protobuf/util/json_util.h>

namespace texsynth {

inline google::protobuf::util::JsonPrintOptions JsonOptions() {
  google::protobuf::util::JsonPrintOptions options;
  options.preserve_proto_field_names = true;
  // So that a script finds "cached": false and "jobs": [] rather than nothing.
#if GOOGLE_PROTOBUF_VERSION >= 5026000
  options.always_print_fields_with_no_presence = true;
#else
  options.always_print_primitive_fields = true;
#endif
  return options;
}

}  // namespace texsynth
