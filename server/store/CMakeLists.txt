find_package(SQLite3 REQUIRED)
texsynth_library(store
  PUBLIC texsynth::server_runtime texsynth::digest
  PRIVATE SQLite::SQLite3)

# Targets of their own, so that the command line loads neither libpq nor libcurl.
add_subdirectory(postgres)
add_subdirectory(s3)
