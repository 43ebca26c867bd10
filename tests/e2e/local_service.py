"""What the real servers that the tests start beside texsynthd have in common."""
import abc
import select
import shutil
import sys
import tempfile
from pathlib import Path


class LocalService(abc.ABC):
    """A context manager for a server that has a temporary folder, and leaves nothing behind."""

    def __init__(self, name, parent=None):
        self.folder = Path(tempfile.mkdtemp(prefix=f"texsynth-{name}-", dir=parent))

    def __enter__(self):
        try:
            self._set_up()
        except BaseException:
            self.__exit__()
            raise
        return self

    def __exit__(self, *_):
        self._kill()
        shutil.rmtree(self.folder, ignore_errors=True)

    @abc.abstractmethod
    def _set_up(self):
        """Fills the folder, and starts the server."""

    @abc.abstractmethod
    def _kill(self):
        """Ends whatever has been started."""


def announce_and_wait(address):
    """Prints where a server is, and returns once the reader has closed the standard output."""
    print(address, flush=True)
    closed = select.poll()
    closed.register(sys.stdout, select.POLLERR)
    closed.poll()
