"""Where a job's outputs go, and how they get there whole or not at all."""
import contextlib
import os
import re
import shutil
import stat
import uuid
from pathlib import Path, PureWindowsPath
from typing import Callable, Iterable, Mapping, Optional, Sequence

from texsynth.errors import Error, InvalidRequest
from texsynth.images import StrPath
from texsynth.request import enum_number, text_for_server
from texsynth.v1 import job_pb2, recipe_pb2

# Only those that the server and the command line make, so that all three write the same bytes.
_XML_ESCAPES = str.maketrans({"&": "&amp;", "<": "&lt;", ">": "&gt;", '"': "&quot;"})


def _numbered(path: Path, variant: int, variants: int) -> Path:
    return path.with_stem(f"{path.stem}_{variant + 1}") if variants > 1 else path


def _part_in(folder: Path) -> Path:
    return folder / f".texsynth-{uuid.uuid4().hex}.part"


def _with_sheet_name(tsx: bytes, sheet: Path) -> bytes:
    """A tile set names its sheet, which the user may have given another name."""
    name = text_for_server(sheet.name).translate(_XML_ESCAPES).encode()
    return re.sub(rb'(?<=<image source=")[^"]*', lambda _: name, tsx)


def _is_read_only(path: Path) -> bool:
    return path.exists() and not path.stat().st_mode & stat.S_IWUSR


def _replace(path: Path, part: Path) -> None:
    """Puts the bytes of `part` at `path`, which keeps its mode, its owner and its hard links."""
    if path.exists():
        old = path.stat()
        if old.st_nlink > 1 and not _is_read_only(path):
            shutil.copyfile(part, path)
            return
        # Only root may give a file away, and some file systems have no modes.
        for owner in (-1, old.st_uid) if hasattr(os, "chown") else ():
            with contextlib.suppress(OSError):
                os.chown(part, owner, old.st_gid)
        with contextlib.suppress(OSError):
            part.chmod(old.st_mode & 0o777)
        if os.name == "nt":
            # Windows replaces no read-only file.
            path.chmod(stat.S_IWRITE)
    part.replace(path)


class Destination:
    """An output with an extension is a file, whose variants get _1, _2 and so on before it. Any
    other is a folder. Missing folders are created once there is something to write.

    `named` has paths for the preview and for attachments, by kind. Other attachments go beside the
    maps, under the names that the server gave them.
    """

    def __init__(self, output: StrPath, named: Mapping[str, Optional[StrPath]], maps: int,
                 inputs: Sequence[Path] = ()) -> None:
        self._output = Path(output)
        self._named = {kind: Path(path) for kind, path in named.items() if path is not None}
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
        for kind, path in self._named.items():
            if kind == "preview" and path.suffix.lower() != ".png":
                raise InvalidRequest(f"the preview is a PNG; end {path} in .png")
            self._check(path)

    def _check(self, path: Path) -> None:
        if path.exists() and not path.is_file():
            raise InvalidRequest(f"cannot write {path}: it is not a file")
        if path.exists() and any(path.samefile(file) for file in self._inputs):
            raise InvalidRequest(f"an output would replace the input {path}; write elsewhere")
        parents = Path(os.path.realpath(path)).parents
        # A drive may be missing. In a folder that Windows protects, tempfile would try for hours.
        probe = _part_in(next((parent for parent in parents if parent.exists()), parents[0]))
        try:
            probe.touch(exist_ok=False)
            probe.unlink()
        except OSError as error:
            raise OSError(error.errno, error.strerror, str(path)) from None

    def _by_name(self, file: job_pb2.Output) -> Path:
        # Windows has the stricter idea of a plain name.
        if file.name in ("", "..") or PureWindowsPath(file.name).name != file.name:
            raise Error(f"the server named an output {file.name!r}, not a plain file name")
        return (self._output.parent if self.format else self._output) / file.name

    def _place(self, job: job_pb2.Job) -> list[tuple[Path, job_pb2.Output]]:
        """The outputs in order, then the attachments, then the preview."""
        placed = []
        for file in job.outputs:
            if self.format and file.format != self.format:
                raise InvalidRequest(f"the job made {file.name}; give {self._output} its extension")
            placed.append((_numbered(self._output, file.variant, len(job.outputs))
                           if self.format else self._by_name(file), file))
        kinds = [file.kind for file in job.attachments]
        if self.format and "gltf" in kinds:
            # It refers to its textures by the names that the server gave them.
            raise InvalidRequest(
                f"a glTF material is several files; name a folder instead of {self._output}")
        for file in job.attachments:
            path = self._named.get(file.kind)
            if file.kind == "tileset" and self.format:
                path = self._output.with_suffix(".tsx")
            placed.append((_numbered(path, file.variant, kinds.count(file.kind))
                           if path else self._by_name(file), file))
        if job.HasField("tiled_preview") and "preview" in self._named:
            kinds.append("preview")
            placed.append((self._named["preview"], job.tiled_preview))
        for kind in self._named.keys() - kinds:
            raise InvalidRequest(f"the job made no {kind}; ask for it in the request")
        return placed

    def save(self, job: job_pb2.Job,
             download: Callable[[job_pb2.Output], Iterable[bytes]]) -> list[Path]:
        """Returns the paths of the outputs, then of the attachments. Replaces no file until all
        have arrived, and adds each that was read-only to the job's warnings."""
        placed = self._place(job)
        targets = [Path(os.path.realpath(path)) for path, _ in placed]
        if len(set(targets)) < len(targets):
            raise InvalidRequest("two outputs would be written to one file; rename one")
        parts = [_part_in(path.parent) for path in targets]
        try:
            for (path, output), part in zip(placed, parts):
                self._check(path)
                part.parent.mkdir(parents=True, exist_ok=True)
                # What replaces a file stays private until it has that file's mode.
                part.touch(0o600 if path.exists() else 0o666, exist_ok=False)
                with part.open("wb") as file:
                    pieces = download(output)
                    if output.kind == "tileset" and self.format:
                        pieces = [_with_sheet_name(b"".join(pieces), self._output)]
                    file.writelines(pieces)
                if _is_read_only(path):
                    job.warnings.append(text_for_server(
                        f"{path} was read-only; it was replaced and is read-only again, so check "
                        "it out to keep the change"))
            for target, part in zip(targets, parts):
                _replace(target, part)
        finally:
            for part in parts:
                part.unlink(missing_ok=True)
        return [path for path, _ in placed[:len(job.outputs) + len(job.attachments)]]
