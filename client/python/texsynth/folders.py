"""Finds the maps in a folder. The rules are the server's, and so the command line's."""
import logging
import os
from pathlib import Path
from typing import Iterator, Sequence

from texsynth.connection import Connection, code_of
from texsynth.errors import Error, InvalidRequest
from texsynth.images import StrPath
from texsynth.request import text_for_server
from texsynth.v1 import recipe_pb2, service_pb2

_LOG = logging.getLogger("texsynth")

# What the server wants of each file, and what a request has room for in all.
_HEAD_BYTES = 16 << 10
_ALL_HEADS_BYTES = 48 << 20
# The longest name of an image that it takes.
_NAME_BYTES = 255


def tell_folder(recipe: recipe_pb2.Recipe, files: Sequence[Path]) -> None:
    """Adds its folder to the name of the first map, if that is the first of `files`.

    A conversion names a material of color.jpg and the like after it.
    """
    if not (recipe.convert and (recipe.pack or recipe.channels) and recipe.samples and files):
        return
    image = recipe.samples[0].maps[0].image
    name = text_for_server(f"{files[0].parent.resolve().name}/{files[0].name}")
    if image.name == text_for_server(files[0].name) and len(name.encode()) <= _NAME_BYTES:
        image.name = name


class Folders:
    """Reads the folders of one request.

    `others` are files that are no maps, such as its masks. So are `outputs`, such as its preview,
    unless the server finds a map there: that stays an input, which no output may replace.
    """

    def __init__(self, connection: Connection, exclude: Sequence[str], others: Sequence[Path],
                 outputs: Sequence[StrPath] = ()) -> None:
        self._connection = connection
        self._exclude = [exclude] if isinstance(exclude, str) else exclude
        self._outputs = {os.path.realpath(path) for path in outputs}
        self._others = {os.path.realpath(path) for path in others} - self._outputs
        self.warnings: list[str] = []

    def maps(self, path: Path) -> list[Path]:
        """The maps of a folder that is read as one material, or a file unless it is excluded."""
        if not path.is_dir():
            kept = not self._exclude or self._read(path.parent, [path], chosen=True).materials
            return [path] if kept else []
        paths = self._list(path)
        materials = self._read(path, paths).materials
        if not materials:
            raise InvalidRequest(f"{path} holds no image; name the folder that the maps are in")
        return [paths[index] for index in materials[0].maps]

    def each(self, folder: Path) -> Iterator[list[Path]]:
        """The maps of every material or texture in the folder and its subfolders."""
        paths = self._list(folder)
        contents = self._read(folder, paths, each=True)
        for material in contents.materials:
            yield [paths[index] for index in material.maps]
        for index in contents.subfolders:
            if paths[index].is_symlink():
                _LOG.info("skipped %s: a link to a folder", paths[index])
            else:
                yield from self.each(paths[index])

    def _list(self, folder: Path) -> list[Path]:
        return [path for path in sorted(folder.iterdir(), key=os.fsencode)
                if os.path.realpath(path) not in self._others]

    def _read(self, folder: Path, paths: list[Path], *, each: bool = False,
              chosen: bool = False) -> service_pb2.ReadFolderResponse:
        request = service_pb2.ReadFolderRequest(path=text_for_server(str(folder)),
                                                exclude=self._exclude, each=each)
        for path in paths:
            entry = request.entries.add(name=text_for_server(path.name), is_folder=path.is_dir(),
                                        chosen=chosen)
            entry.is_output = not chosen and os.path.realpath(path) in self._outputs
            if path.is_file() and os.access(path, os.R_OK):
                with path.open("rb") as file:
                    entry.head = file.read(min(_HEAD_BYTES, _ALL_HEADS_BYTES // len(paths)))
        try:
            contents: service_pb2.ReadFolderResponse = self._connection.unary("ReadFolder", request)
        except Error as error:
            if code_of(error) != "UNIMPLEMENTED":
                raise
            raise Error(f"the server is too old to tell the maps in {folder}; upgrade it, or "
                        "name the maps in a Sample") from None
        for skipped in contents.skipped:
            _LOG.info("skipped %s: %s", paths[skipped.entry], skipped.reason)
        if contents.warning:
            _LOG.warning("%s", contents.warning)
            self.warnings.append(contents.warning)
        return contents
