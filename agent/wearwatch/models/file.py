"""The model file: one JSON document of arrays and text, with a version and a checksum."""

import hashlib
from pathlib import Path
from typing import Any

import msgspec
import numpy as np

import wearwatch
from wearwatch.core.arrays import Array
from wearwatch.core.errors import InputError, suggest
from wearwatch.models.model import Model
from wearwatch.models.similarity import Similarity

FORMAT, VERSION = "wearwatch-model", 2  # version 2 added `similarity`
SUFFIX = ".model"
LARGEST_FILE_BYTES = 8_000_000
LARGEST_NUMBER = 1e60
_PICKLE_OR_COMPRESSED = (b"\x80", b"\x78", b"\x1f\x8b", b"BZh", b"\xfd7zXZ")
_PACKAGE = Path(wearwatch.__file__).parent


class _Envelope(msgspec.Struct):
    format: str
    version: int
    sha256: str = ""  # of the bytes of `model`
    model: msgspec.Raw = msgspec.Raw()


def shipped_models() -> dict[str, Path]:
    """By name: from inside an installed package, or else from the checkout."""
    installed = _PACKAGE / "shipped_models"
    folder = installed if installed.is_dir() else _PACKAGE.parents[1] / "models"
    return {path.stem: path for path in sorted(folder.glob(f"*{SUFFIX}"))}


def find_model(path: Path) -> Path:
    """The file itself, or where there is none, the shipped model of that name."""
    if path.is_file():
        return path
    shipped = shipped_models()
    if path.name in shipped:
        return shipped[path.name]
    raise InputError(
        f"there is no model file {path}, nor a shipped model '{path.name}'. "
        + suggest(path.name, shipped)
    )


def write_model(model: Model, path: Path) -> None:
    """Replaces the file in one step, as a daemon may be reloading it."""
    body = msgspec.json.encode(model, enc_hook=np.ndarray.tolist)
    # A gateway that has not been upgraded can still run the methods that it knows.
    is_new = any(isinstance(member.estimator, Similarity) for member in model.members)
    version = VERSION if is_new else 1
    envelope = _Envelope(FORMAT, version, hashlib.sha256(body).hexdigest(), msgspec.Raw(body))
    content = msgspec.json.encode(envelope) + b"\n"
    parse_model(content, path)  # what a gateway would refuse is not written
    partial = path.with_name(f"{path.name}.partial")
    partial.write_bytes(content)
    partial.replace(path)


def read_content(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            return file.read(min(path.stat().st_size, LARGEST_FILE_BYTES + 1))
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}. Check the file's permissions") from None


def read_model(path: Path) -> Model:
    path = find_model(path)
    return parse_model(read_content(path), path)


def parse_model(content: bytes, path: Path) -> Model:
    if len(content) > LARGEST_FILE_BYTES:
        raise InputError(
            f"{path} is over {LARGEST_FILE_BYTES / 1e6:g} MB, too large for a model file. "
            "Check the path, or train on fewer rows"
        )
    if content.startswith(_PICKLE_OR_COMPRESSED):
        raise InputError(
            f"{path} looks like a pickle, which is never loaded, as that runs code. "
            "Make a model file of it with `wearwatch convert`"
        )
    if FORMAT.encode() not in content[:200]:
        raise InputError(f"{path} is not a model file. Make one with `wearwatch train`")
    try:
        envelope = msgspec.json.decode(content, type=_Envelope)
        if envelope.version > VERSION:
            raise InputError(
                f"{path} is a version {envelope.version} model file, newer than this wearwatch "
                f"reads (version {VERSION}). Upgrade wearwatch here"
            )
        if envelope.format != FORMAT or envelope.version < 1:
            raise ValueError("its format or version is unknown")
        if hashlib.sha256(envelope.model).hexdigest() != envelope.sha256:
            raise ValueError("its checksum does not match")
        model = msgspec.json.decode(envelope.model, type=Model, dec_hook=_array)
        if _largest_scalar(model) > LARGEST_NUMBER:
            raise ValueError("it holds an absurdly large number")
        return model
    except (msgspec.DecodeError, ValueError, RecursionError) as error:
        raise InputError(f"{path} is damaged: {error}. Copy it again, or train again") from None


def _largest_scalar(part: object) -> float:
    if isinstance(part, msgspec.Struct):
        part = msgspec.structs.astuple(part)
    if isinstance(part, list | tuple):
        return max(map(_largest_scalar, part), default=0.0)
    return abs(part) if isinstance(part, float) else 0.0


def _array(_: type, numbers: Any) -> Array:
    array = np.array(numbers)
    if array.dtype.kind not in "fi" or not array.ndim or (np.abs(array) > LARGEST_NUMBER).any():
        raise ValueError("expected an array of numbers")
    return array.astype(np.float64, copy=False)
