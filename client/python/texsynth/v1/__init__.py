"""The messages and the gRPC stub of the API, generated from its protos."""
