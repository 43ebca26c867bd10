"""What some tests need around them: the corpus, IPv6, or a cap on memory."""

import os
from pathlib import Path

import pytest

ADDRESSES = Path("/proc/net/if_inet6")
needs_ipv6 = pytest.mark.skipif(not ADDRESSES.exists() or " lo\n" not in ADDRESSES.read_text(),
                                reason="loopback has no IPv6 address")


def corpus_files(pattern):
    if "TEXSYNTH_CORPUS" not in os.environ:
        pytest.skip("TEXSYNTH_CORPUS is not set")
    paths = sorted(Path(os.environ["TEXSYNTH_CORPUS"]).glob(pattern))
    assert paths
    return paths


def capped(limit):
    """The start of a command that runs a program with at most `limit` bytes of memory."""
    if os.environ.get("ASAN_OPTIONS") or os.environ.get("TSAN_OPTIONS"):
        return []  # Sanitizers reserve terabytes.
    # OpenCV may load OpenBLAS, which reserves 128 MiB for each of its threads.
    return ["env", "OPENBLAS_NUM_THREADS=1", "prlimit", f"--data={limit}"]
