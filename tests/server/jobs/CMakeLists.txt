# Free of the engine and of gRPC, which ThreadSanitizer could not see into.
texsynth_test(jobs texsynth::jobs)
