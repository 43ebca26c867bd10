"""What would tie the sources to one system, or the bytes to one processor, stays in known files."""
import collections
import re

from harness import ROOT

LINUX_ONLY = r"""<linux/|<malloc\.h>|<sys/(epoll|eventfd|inotify|prctl|signalfd|syscall)\.h>
    |"/proc/|"/sys/|\b(gettid|memfd_create|renameat2|sched_[gs]etaffinity|syncfs|\w+_np)\(
    |\b(MADV_HUGEPAGE|O_PATH|O_TMPFILE|POLLRDHUP|TCP_INFO)\b|\.pushsection"""
# engine/image/statistics.h and shrink.h stand in for those that the engine needs.
ROUNDS_DIFFERENTLY = r"""\bcv::(eigen|meanStdDev|solve|invert|gemm|PCA|SVD|dft|filter2D|sepFilter2D
    |warpAffine|warpPerspective|addWeighted|magnitude|phase|cartToPolar|fastAtan2|fitLine)\b"""
# IEEE 754 settles the results of sqrt, fmod, remainder, frexp, ldexp and the roundings, but not of
# these. OpenCV's, with the prefix cv::, are exact only for a cv::softdouble.
LIBM_TRANSCENDENTALS = r"""(?<![\w.>:])(std::|::|__builtin_)?
    (a?(sin|cos|tan)h?|sincos|atan2|exp(2|10|m1)?|log(2|10|1p)?|pow|hypot|cbrt|erfc?|[lt]gamma)[fl]?\(
    |\bstd::(polar|arg|\w+_distribution)\b"""


def files_with(pattern, *folders):
    sources = (path for folder in folders for kind in ("*.cc", "*.h")
               for path in (ROOT / folder).rglob(kind))
    return {str(path.relative_to(ROOT)) for path in sources
            if re.search(pattern, re.sub(r"//.*", "", path.read_text()), re.VERBOSE)}


def test_linux_only_calls_are_in_the_files_that_the_manual_names():
    section = (ROOT / "docs/compatibility.md").read_text().split("## Platforms")[1]
    named = set(re.findall(r"`([\w/]+\.(?:cc|h))`", section))
    assert files_with(LINUX_ONLY, "engine", "server", "client") == named


def test_the_engine_avoids_what_opencv_rounds_differently_on_arm64():
    assert not files_with(ROUNDS_DIFFERENTLY, "engine")


def test_the_engine_calls_none_of_libms_transcendental_functions():
    assert not files_with(LIBM_TRANSCENDENTALS, "engine")


def test_no_two_headers_define_a_type_of_the_same_name():
    # No compiler reports that, and the linker gives one of them the other's inline functions.
    headers = collections.defaultdict(set)
    for folder in ("engine", "server", "client", "tests"):
        for path in (ROOT / folder).rglob("*.h"):
            text = path.read_text()
            namespace = re.search(r"(?m)^namespace ([\w:]+)|\Z", text)[1]
            for name in re.findall(r"(?m)^(?:struct|class|enum(?: class)?) (\w+) [^;]*?{", text):
                headers[namespace, name].add(path)
    assert ("texsynth", "Mapping") in headers
    assert not {name: paths for name, paths in headers.items() if len(paths) > 1}


def test_the_search_for_them_finds_each_spelling():
    for call in ("std::sin(x)", "2 * powf(x, y)", "::log2(x)", "std::normal_distribution<>"):
        assert re.search(LIBM_TRANSCENDENTALS, call, re.VERBOSE), call
    for call in ("cv::sin(soft)", "Cost(x)", "std::sqrt(x)", "table.log(x)"):
        assert not re.search(LIBM_TRANSCENDENTALS, call, re.VERBOSE), call
