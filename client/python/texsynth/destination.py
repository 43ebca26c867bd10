"""Where a job's outputs go, and how they get there whole or not at all."""
import os
import tempfile
import uuid
from pathlib import Path, PureWindowsPath
from typing import Callable, Iterable, Optional, Sequence

from texsynth.errors import Error, InvalidRequest
from texsynth.request import StrPath, enum_number
from texsynth.v1 import job_pb2, recipe_pb2


class Destination:
    """An output with an extension is a file, whose variants get _1, _2 and so on before it. Any
    other is a folder. Missing folders are created once there is something to write."""

    def __init__(self, output: StrPath, preview: Optional[StrPath], maps: int,
                 inputs: Sequence[Path] = ()) -> None:
        self._output = Path(output)
        self._preview = None if preview is None else Path(preview)
        self._inputs = inputs
        # Of the output file; 0 for a folder.
        self.format = 0
        if self._output.suffix and not (self._output.is_dir()
                                        or os.fspath(output).endswith(("/", os.sep))):
            try:
                self.format = enum_number(recipe_pb2.Format.DESCRIPTOR, self._output.suffix[1:])
            except InvalidRequest:
                if maps == 1:
                    raise
        if self.format and maps > 1:
            raise InvalidRequest(f"cannot write {maps} maps to the file {output}; name a folder")
        self._check(self._output if self.format else self._output / "*")
        if self._preview:
            if self._preview.suffix.lower() != ".png":
                raise InvalidRequest(f"the preview is a PNG; end {preview} in .png")
            self._check(self._preview)

    def _check(self, path: Path) -> None:
        if path.exists() and not path.is_file():
            raise InvalidRequest(f"cannot write {path}: it is not a file")
        if path.exists() and any(path.samefile(file) for file in self._inputs):
            raise InvalidRequest(f"an output would replace the input {path}; write elsewhere")
        folder = next(parent for parent in path.absolute().parents if parent.exists())
        try:
            tempfile.TemporaryFile(dir=folder).close()
        except OSError as error:
            raise OSError(error.errno, error.strerror, str(path)) from None

    def _path_of(self, output: job_pb2.Output, several: bool) -> Path:
        if not self.format:
            # Windows has the stricter idea of a plain name.
            if output.name in ("", "..") or PureWindowsPath(output.name).name != output.name:
                raise Error(f"the server named an output {output.name!r}, not a plain file name")
            return self._output / output.name
        if output.format != self.format:
            raise InvalidRequest(f"the job made {output.name}; give {self._output} its extension")
        suffix = f"_{output.variant + 1}" if several else ""
        return self._output.with_stem(self._output.stem + suffix)

    def save(self, job: job_pb2.Job,
             download: Callable[[job_pb2.Output], Iterable[bytes]]) -> list[Path]:
        """Returns the outputs' paths. Replaces no file until all have arrived."""
        paths = [self._path_of(output, len(job.outputs) > 1) for output in job.outputs]
        wanted = list(zip(paths, job.outputs))
        if self._preview:
            if not job.HasField("tiled_preview"):
                raise InvalidRequest("the job made no preview; submit it with preview=True")
            wanted.append((self._preview, job.tiled_preview))
        if len({path for path, _ in wanted}) < len(wanted):
            raise InvalidRequest("two outputs would be written to one file; rename the preview")
        hidden = {path: path.with_name(f".texsynth-{uuid.uuid4().hex}.part") for path, _ in wanted}
        try:
            for path, output in wanted:
                self._check(path)
                path.parent.mkdir(parents=True, exist_ok=True)
                with hidden[path].open("xb") as file:
                    file.writelines(download(output))
            for path, part in hidden.items():
                part.replace(path)
        finally:
            for part in hidden.values():
                part.unlink(missing_ok=True)
        return paths
