texsynth_library(service
  PUBLIC texsynth::jobs texsynth::digest texsynth::messages texsynth::pipeline)
target_compile_definitions(texsynth_service PRIVATE TEXSYNTH_VERSION="${PROJECT_VERSION}")
