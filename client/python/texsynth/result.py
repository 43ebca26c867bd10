"""What a job made, in files or in memory."""
import dataclasses
from pathlib import Path
from typing import Any, Optional

from texsynth import images
from texsynth.errors import InvalidRequest
from texsynth.request import enum_number
from texsynth.v1 import job_pb2, recipe_pb2


@dataclasses.dataclass(frozen=True)
class Result:
    """What a job made.

    For read(), array() and image(), `map` is a role such as "height", or an output's name. None is
    the colour map, or else the first. Variants count from 0.
    """

    # By variant, then by map. Empty if the result stayed in memory.
    files: list[Path]
    # The method that ran, which `auto` may have chosen. Empty if a mapping was applied.
    method: str
    cached: bool
    # What was changed or lost to honour the request. They are logged too.
    warnings: list[str]
    job: job_pb2.Job = dataclasses.field(repr=False)
    # The job's other files, such as its saved mapping.
    attachments: list[Path] = dataclasses.field(default_factory=list)
    # If the result stayed in memory: every file of the job, by the name that the server gave it.
    data: dict[str, bytes] = dataclasses.field(default_factory=dict, repr=False)

    def read(self, map: Optional[str] = None, variant: int = 0) -> bytes:
        """The bytes of one map's file."""
        return self._file(map, variant)[0]

    def array(self, map: Optional[str] = None, variant: int = 0) -> Any:
        """One map as a NumPy array of (height, width) or (height, width, channels)."""
        return images.to_array(*self._file(map, variant))

    def image(self, map: Optional[str] = None, variant: int = 0) -> Any:
        """One map as a PIL image."""
        return images.to_pil(*self._file(map, variant))

    def _file(self, map: Optional[str], variant: int) -> tuple[bytes, str]:
        outputs = list(enumerate(self.job.outputs))
        found = [one for one in outputs if one[1].name == map]
        if not found:
            role = enum_number(recipe_pb2.Role.DESCRIPTOR, map or "base_color")
            outputs = [one for one in outputs if one[1].variant == variant]
            found = [one for one in outputs if one[1].role == role] or ([] if map else outputs)
        if not found:
            raise InvalidRequest(f"the job made no {map or 'map'} of variant {variant}; it made "
                                 + ", ".join(output.name for output in self.job.outputs))
        index, output = found[0]
        return self.files[index].read_bytes() if self.files else self.data[output.name], output.name
