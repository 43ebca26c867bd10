"""What the client raises. Trouble with local files is a plain OSError."""
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from texsynth.result import Result


class Error(Exception):
    """The base of all the others. Its text names the cause and the fix."""


class InvalidRequest(Error, ValueError):
    """The request, one of its images or the token is at fault; trying again will not help."""


class JobFailed(Error):
    """The job was cancelled, ran out of time or failed for a reason other than its request."""


class TooFaulty(Error):
    """The job's fault share is above `max_faults`. Its files were saved, and are in `result`."""

    result: "Result"


class DamagedInput(JobFailed):
    """The server's copy of an image was damaged. Submitting the job again uploads it again."""


class DamagedOutput(Error):
    """An output was damaged, on the server or on its way."""


class Unavailable(Error, ConnectionError):
    """The server was never reached, or was lost or full for longer than the client waits."""
