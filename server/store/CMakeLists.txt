find_package(SQLite3 REQUIRED)
texsynth_library(store
  PUBLIC texsynth::server_runtime
  PRIVATE SQLite::SQLite3 absl::cord)

# A target of its own, so that the command line does not load libpq.
add_subdirectory(postgres)
