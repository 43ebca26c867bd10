find_package(CURL REQUIRED)
find_package(nlohmann_json REQUIRED)
find_package(pugixml REQUIRED)
texsynth_library(s3
  PUBLIC texsynth::store
  PRIVATE absl::time CURL::libcurl nlohmann_json::nlohmann_json pugixml::pugixml)
