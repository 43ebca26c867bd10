"""Where the files of each release lie."""
import tarfile
from pathlib import Path

RELEASES = sorted(Path(__file__).parent.glob("[0-9]*.*.*"))


def pinned(pattern):
    """The files of that name, in every release that has one."""
    return [path for release in RELEASES for path in sorted(release.glob(pattern))]


def pin_id(path):
    """A name for a test that takes this file."""
    return f"{path.parent.name}-{path.name.split('.')[0]}"


def unpack(archive, folder):
    with tarfile.open(archive) as files:
        files.extractall(folder)
    return folder
