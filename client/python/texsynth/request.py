"""What to make, in terms of images and plain values, and its translation for the API."""
import hashlib
import io
import re
import uuid
from dataclasses import dataclass, field
from pathlib import Path
from typing import (Any, Callable, Iterable, Iterator, Literal, Mapping, Optional, Sequence,
                    SupportsIndex, Union)

from google.protobuf import json_format  # type: ignore

from texsynth.errors import InvalidRequest
from texsynth.images import Image, StrPath, encode, is_image, is_path
from texsynth.v1 import job_pb2, options_pb2, recipe_pb2

_SYNONYMS = {"jpg": "jpeg", "tif": "tiff", "x": "horizontal", "y": "vertical",
             "color": "base_color", "albedo": "base_color", "normal": "normal_gl",
             "ao": "occlusion", "displacement": "height"}
_DERIVABLE = ("normal", "height", "ao", "roughness")

Compression = Literal["auto", "none", "bc1", "bc3", "bc4", "bc5", "bc7"]


@dataclass(frozen=True)
class Sample:
    """A sample that needs more than one image."""

    # An image, a folder of maps, a list of maps, or maps by role: {"base_color": ..., ...}.
    maps: Union[Image, Sequence[Image], Mapping[str, Image]]
    # Copy only from where this is white.
    mask: Optional[Image] = None
    # Labels of the sample's regions, in the colours that the target uses; or one colour for all of
    # it, such as "green" or "#40a020". With several targets, a list with one for each.
    guide: Union[Image, Sequence[Image], None] = None


@dataclass(frozen=True)
class Request:
    """One job. The fields are the flags of `texsynth run`, and None leaves the default.

    An image is a path, the bytes of a file, a NumPy array or a PIL image. A number may be NumPy's.
    """

    # An image, a folder of maps, or maps by role. Several are mixed into one output.
    sample: Union[Image, Sample, Mapping[str, Image], Sequence[Union[Image, Sample]]]
    size: Union[SupportsIndex, tuple[SupportsIndex, SupportsIndex], None] = None
    method: str = "auto"
    # The method's options by name. A position is (x, y), a placement (x, y) or (x, y, round).
    options: Mapping[str, object] = field(default_factory=dict)
    seed: SupportsIndex = 0
    tile: Optional[Literal["x", "y", "both", "none"]] = None
    make_tileable: bool = False
    variants: Optional[int] = None
    # A mask, or the string "alpha".
    fill: Optional[Image] = None
    # A list if the samples have several guides each.
    target: Union[Image, Sequence[Image], None] = None
    weights: Mapping[str, float] = field(default_factory=dict)
    format: Optional[str] = None
    # Also make a tiled view. Client.run sets it when given a path for one.
    preview: bool = False
    cache: bool = True
    priority: int = 0
    labels: Mapping[str, str] = field(default_factory=dict)
    # In seconds.
    time_limit: Optional[float] = None
    # Submitting again with this key gives the same job.
    request_id: Optional[str] = None
    # Shell patterns for files to leave out.
    exclude: Sequence[str] = ()
    # Where Client.run saves the layout, or True for a job that is fetched later.
    save_mapping: Union[StrPath, bool] = False
    # A field that bears the name of one of the recipe's needs no other code.
    mapping: Optional[Image] = None
    mirror: Optional[Literal["x", "y", "both"]] = None
    rotate: Optional[Literal[90, 180]] = None
    convert_color: bool = False
    photo: bool = False
    # Four of (x, y), clockwise from the top left, or those in a job's report.
    corners: Sequence[Union[tuple[int, int], options_pb2.Position]] = ()
    fill_grow: int = 0
    extend: bool = False
    transfer: Optional[float] = None
    # For all maps, or by role.
    compression: Union[Compression, Mapping[str, Compression], None] = None
    no_mipmaps: bool = False
    pack: Optional[Literal["gltf", "unreal", "unity", "godot"]] = None
    tileset: Optional[Literal["wang", "terrain"]] = None
    # Synthesize nothing, as `texsynth convert`.
    convert: bool = False
    # One factor for all samples, or one each.
    scale: Union[float, Sequence[float], None] = None
    # Such as ["normal", "ao"], "normal,ao" or "all".
    derive: Union[str, Sequence[str]] = ()
    relief: Optional[float] = None
    # The values of flat maps, by role.
    constants: Mapping[str, float] = field(default_factory=dict)
    name: Optional[str] = None
    # By suffix, such as {"layer": ["base_color.r", "1-roughness", "height", 0]}.
    channels: Mapping[str, Union[str, Sequence[Union[str, float]]]] = field(default_factory=dict)
    delight: Optional[float] = None
    # Where Client.run saves the picture of the cells, or True for a job that is fetched later.
    save_cells: Union[StrPath, bool] = False
    cells: Optional[Image] = None
    effort: Optional[Literal["fast", "normal", "best"]] = None
    # Where Client.run saves the picture of the faults, or True for a job that is fetched later.
    fault_map: Union[StrPath, bool] = False
    # Above this fault share, Client.run saves the files and then raises TooFaulty.
    max_faults: Optional[float] = None
    # Degrees anticlockwise. This and the next two take one value for all samples, or one each.
    angle: Union[float, Sequence[float], None] = None
    # A flow map, or the string "path". In a list, None is for a sample that stays straight.
    direction: Union[Image, Sequence[Optional[Image]], None] = None
    layer_height: Union[float, Sequence[float], None] = None
    transition: Optional[float] = None
    # Where Client.run saves the picture of the layers, or True for a job that is fetched later.
    save_layers: Union[StrPath, bool] = False
    match_color: Optional[Image] = None
    # One for each target.
    guide_weight: Union[float, Sequence[float], None] = None


def attachment_paths(request: Request) -> dict[str, Optional[StrPath]]:
    """By kind, where the request saves a file beside its maps."""
    wishes = {"mapping": request.save_mapping, "cells": request.save_cells,
              "faults": request.fault_map, "layers": request.save_layers}
    return {kind: None if isinstance(wish, bool) else wish for kind, wish in wishes.items()}


def samples_of(request: Request) -> list[Sample]:
    if isinstance(request.sample, Mapping):
        return [Sample(request.sample)]
    one = is_image(request.sample) or not isinstance(request.sample, Iterable)
    samples: Any = [request.sample] if one else request.sample
    return [sample if isinstance(sample, Sample) else Sample(sample) for sample in samples]


def _images(given: Any) -> list[Any]:
    """From None, one image or a list of them."""
    if given is None:
        return []
    return list(given) if isinstance(given, (list, tuple)) else [given]


def _is_color(guide: Any) -> bool:
    """The server knows the names of colours."""
    return isinstance(guide, str) and not re.search(r"[./\\]", guide) and not Path(guide).is_file()


def other_files(request: Request) -> list[Path]:
    """The files that the request names beside its maps."""
    paths: list[Any] = [request.fill, request.mapping, request.cells, request.match_color,
                        *_images(request.target), *_images(request.direction),
                        *attachment_paths(request).values()]
    for sample in samples_of(request):
        paths += [sample.mask, *_images(sample.guide)]
    return [Path(path) for path in paths if is_path(path)]


def text_for_server(text: str) -> str:
    """A server takes neither control characters nor bytes that are not UTF-8."""
    return re.sub(r"[\0-\x1f\x7f\ud800-\udfff]", "_", text)


def read_pieces(source: Union[Path, bytes]) -> Iterator[bytes]:
    """The file in pieces that each fit one message."""
    with source.open("rb") if isinstance(source, Path) else io.BytesIO(source) as file:
        yield from iter(lambda: file.read(1 << 20), b"")


def enum_number(enum: Any, name: str) -> int:
    """The value that `name`, without the prefix, has in the descriptor `enum`."""
    prefix = enum.values[0].name.rindex("_") + 1
    numbers: dict[str, int] = {v.name[prefix:].lower(): v.number for v in list(enum.values)[1:]}
    word = name.lower().replace("-", "_")
    number = numbers.get(word) or numbers.get(_SYNONYMS.get(word, ""))
    if number is None:
        raise InvalidRequest(
            f"unknown {enum.name.lower()} {name!r}; choose from {', '.join(numbers)}")
    return number


def _plain(value: Any) -> Any:
    """`value` with Python's numbers and lists in place of NumPy's, which protobuf refuses."""
    if isinstance(value, Mapping):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, (list, tuple)):
        return [_plain(item) for item in value]
    return value.tolist() if hasattr(value, "tolist") else value


def _numbers(value: Any) -> Any:
    """From None, one number or a list of them."""
    value = _plain(value)
    return value if value is None or isinstance(value, list) else [value]


def _role(name: str) -> int:
    return enum_number(recipe_pb2.Role.DESCRIPTOR, str(name))


def _words(value: Any) -> list[str]:
    """From a list, or from one string with commas."""
    items = value.split(",") if isinstance(value, str) else value
    return [str(item).strip() for item in items]


def _items(name: str, value: Any) -> Iterable[tuple[str, Any]]:
    if not isinstance(value, Mapping):
        raise InvalidRequest(f"{name}: {value!r} is not a dict")
    return value.items()


def _compressions(given: Any) -> dict[str, object]:
    def number(name: Any) -> int:
        is_auto = not name or name == "auto"
        return 0 if is_auto else enum_number(recipe_pb2.Compression.DESCRIPTOR, str(name))

    if not isinstance(given, Mapping):
        return {"compression": number(given)}
    return {"compression": 0,
            "role_compressions": [{"role": _role(role), "compression": number(name)}
                                  for role, name in given.items() if number(name)]}


def _point(option: Any, value: Any) -> dict[str, object]:
    """From (x, y), a dict, or the API's own message, as a job reports it."""
    parts = [part.name for part in option.message_type.fields]
    if isinstance(value, Mapping):
        return dict(value)
    if getattr(value, "DESCRIPTOR", None) is option.message_type:
        return {part: getattr(value, part) for part in parts}
    if not isinstance(value, list) or not 2 <= len(value) <= len(parts):
        raise InvalidRequest(f"{option.name}: {value!r} is not a point; give ({', '.join(parts)})")
    return dict(zip(parts, value))


def _option(option: Any, value: Any) -> object:
    """`value` as protobuf's JSON mapping wants it for the field descriptor `option`."""
    if option.enum_type:
        return enum_number(option.enum_type, str(value))
    if not option.message_type or value is None:
        return value
    # Of the ways to tell a repeated field, only this one is in every version of protobuf.
    if option.default_value != []:
        return _point(option, value)
    if isinstance(value, (str, Mapping)) or not isinstance(value, Iterable):
        raise InvalidRequest(f"{option.name}: {value!r} is not a list of points")
    return [_point(option, one) for one in value]


def _method(name: str, options: Mapping[str, object]) -> dict[str, object]:
    methods = options_pb2.Method.DESCRIPTOR.fields_by_name
    method = methods.get(name.replace("-", "_"))
    if method is None:
        names = ", ".join(methods).replace("_", "-")
        raise InvalidRequest(f"unknown method {name!r}; choose from {names}")
    known = method.message_type.fields_by_name
    for key in options:
        if key not in known:
            raise InvalidRequest(
                f"the method {name} has no option {key!r}; its options are {', '.join(known)}")
    return {method.name: {key: _option(known[key], value) for key, value in options.items()}}


class Submission:
    """A request as messages. Reads each of its files, to name it by digest.

    `maps_of` gives the maps that a sample's path stands for.
    """

    def __init__(self, request: Request,
                 maps_of: Callable[[Path], list[Path]] = lambda path: [path]) -> None:
        self._maps_of = maps_of
        # By digest.
        self.uploads: dict[str, Union[Path, bytes]] = {}
        self.files: list[Path] = []
        self.recipe = recipe_pb2.Recipe()
        # With a request_id, no retry makes a second job.
        self.settings = job_pb2.JobSettings(request_id=request.request_id or uuid.uuid4().hex)
        try:
            json_format.ParseDict(_plain(self._recipe(request)), self.recipe)
            self.settings.MergeFrom(job_pb2.JobSettings(
                priority=_plain(request.priority), labels=request.labels,
                bypass_cache=not request.cache))
        except (json_format.ParseError, TypeError) as error:
            raise InvalidRequest(str(error)) from None
        if request.time_limit is not None:
            self.settings.time_limit.FromMicroseconds(round(float(request.time_limit) * 1e6))

    def _recipe(self, request: Request) -> dict[str, object]:
        size = _plain(request.size)
        size = [size, size] if isinstance(size, int) else size
        if size is not None and not (isinstance(size, list) and len(size) == 2):
            raise InvalidRequest(
                f"size {request.size!r} is neither a whole number nor (width, height)")
        by_alpha = isinstance(request.fill, str) and request.fill == "alpha"
        targets = [self._image(target, "target") for target in _images(request.target)]
        samples = [self._sample(sample) for sample in samples_of(request)]
        recipe: dict[str, object] = {
            # One without maps is excluded.
            "samples": [sample for sample in samples if sample["maps"]],
            "size": size and {"width": size[0], "height": size[1]},
            "method": _method(request.method, _plain(request.options)),
            "tiling": request.tile and enum_number(recipe_pb2.Tiling.DESCRIPTOR, request.tile),
            "fill_transparent": by_alpha,
            "fill_mask": None if by_alpha else self._image(request.fill, "fill"),
            "weights": [{"role": _role(role), "weight": weight}
                        for role, weight in _items("weights", request.weights)],
            "corners": _option(recipe_pb2.Recipe.DESCRIPTOR.fields_by_name["corners"],
                               _plain(request.corners)),
            **{name: _numbers(getattr(request, name))
               for name in ("scale", "angle", "layer_height", "guide_weight")},
            "target": targets[0] if targets else None,
            "more_targets": targets[1:],
            "direction": [self._direction(one) for one in _images(request.direction)],
            "derive": [_role(role) for word in _words(request.derive or ())
                       for role in (_DERIVABLE if word == "all" else [word])],
            "constants": [{"role": _role(role), "value": value}
                          for role, value in _items("constants", request.constants)],
            "channels": [{"suffix": suffix, "channels": _words(channels)}
                         for suffix, channels in _items("channels", request.channels)],
            **_compressions(request.compression),
            "tiled_preview": request.preview,
            "save_mapping": bool(request.save_mapping),
            "save_cells": bool(request.save_cells),
            "fault_map": bool(request.fault_map),
            "save_layers": bool(request.save_layers),
        }
        for name, descriptor in recipe_pb2.Recipe.DESCRIPTOR.fields_by_name.items():
            value = getattr(request, name, None)
            if name in recipe or value is None or (isinstance(value, str) and not value):
                continue
            if descriptor.enum_type:
                value = enum_number(descriptor.enum_type, str(value))
            recipe[name] = self._image(value, name) if descriptor.message_type else value
        return recipe

    def _sample(self, sample: Sample) -> dict[str, object]:
        given: Any = sample.maps
        maps: list[dict[str, object]]
        if isinstance(given, Mapping):
            maps = [{"role": _role(role), "image": self._image(image, role)}
                    for role, image in given.items()]
        elif is_path(given):
            maps = [{"image": self._image(path, "")} for path in self._maps_of(Path(given))]
        elif is_image(given) or not isinstance(given, Iterable):
            maps = [{"image": self._image(given, "sample")}]
        else:
            maps = [{"image": self._image(image, f"map{number}")}
                    for number, image in enumerate(given, 1)]
        guide, *more_guides = _images(sample.guide) or [None]
        first: dict[str, object] = (
            {"guide_color": text_for_server(guide)} if _is_color(guide)
            else {"guide": self._image(guide, "guide")})
        return {"maps": maps, "mask": self._image(sample.mask, "mask"), **first,
                "more_guides": [self._image(one, "guide") for one in more_guides]}

    def _direction(self, given: Any) -> dict[str, object]:
        if isinstance(given, str) and given in ("path", "none"):
            return {"path": True} if given == "path" else {}
        return {"flow_map": self._image(given, "direction")}

    def _image(self, image: Any, name: str) -> Optional[dict[str, str]]:
        """`name` is for an image that has no path."""
        if image is None:
            return None
        source: Union[Path, bytes] = Path(image) if is_path(image) else encode(image, name)
        digest = hashlib.sha256()
        for piece in read_pieces(source):
            digest.update(piece)
        self.uploads[digest.hexdigest()] = source
        if isinstance(source, Path):
            self.files.append(source)
            name = source.name
        return {"name": text_for_server(name), "digest": digest.hexdigest()}
