find_package(CURL REQUIRED)
find_package(pugixml REQUIRED)
texsynth_library(s3 PUBLIC texsynth::store PRIVATE texsynth::digest CURL::libcurl pugixml::pugixml)
