"""The netCDF file: variables, a manifest, and a checksum of both."""

import hashlib
import io
import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

import h5netcdf
import h5py
import numpy as np

from .. import __version__
from ..core.errors import InputError

FORMAT = "tvent_pp"
FORMAT_VERSION = 2
NUMBER_TYPES = (
    *(f"{sign}int{bits}" for sign in ("", "u") for bits in (8, 16, 32, 64)),
    "float32",
    "float64",
)
_LONGEST_ATTRIBUTE = 1000  # characters
_HDF5_SIGNATURE = b"\x89HDF\r\n\x1a\n"


class Variable(NamedTuple):
    dims: tuple[str, ...]
    values: np.ndarray
    attributes: dict[str, Any]


def fingerprint(values: np.ndarray) -> bytes:
    """Equal for two runs of the same bytes, in items of the same size."""
    digest = hashlib.sha256(np.ascontiguousarray(values).reshape(-1).view(np.uint8).data)
    return digest.digest() + str(values.itemsize).encode()


def file_image(
    manifest: str, variables: Mapping[str, Variable], attributes: Mapping[str, Any]
) -> bytes:
    """The whole file. HDF5 is kept off the disk, as it crashes the process after a failed write."""
    text = np.frombuffer(manifest.encode("ascii"), np.uint8)
    variables = {**variables, "manifest": Variable(("manifest_size",), text, {})}
    header = {
        "format": FORMAT,
        "format_version": np.int32(FORMAT_VERSION),
        "package_version": __version__,
        "sha256": _checksum({name: variable.values for name, variable in variables.items()}),
    }
    image = io.BytesIO()
    # Headers of this HDF5 version carry checksums, as do fixed-length texts stored inside them.
    with h5netcdf.File(image, "w", libver=("v108", "v108")) as file:
        _set_attributes(file, header | {k: v for k, v in attributes.items() if k not in header})
        sizes: dict[str, int] = {}
        for dims, values, _ in variables.values():
            sizes.update(zip(dims, values.shape, strict=True))
        file.dimensions = sizes
        for name, (dims, values, notes) in variables.items():
            made = file.create_variable(name, dims, data=values, fillvalue=notes.get("_FillValue"))
            _set_attributes(made, {k: v for k, v in notes.items() if k != "_FillValue"})
    return image.getvalue()


def _set_attributes(holder: Any, attributes: Mapping[str, Any]) -> None:
    for name, value in attributes.items():
        if not isinstance(value, str):
            holder.attrs[name] = value
        elif value:
            holder.attrs[name] = np.bytes_(value[:_LONGEST_ATTRIBUTE].encode("utf-8", "replace"))


def read_container(path: Path) -> tuple[int, str, dict[str, np.ndarray]]:
    """The format, the manifest and the variables, once the file has proved to be ours and whole."""
    _check_signature(path)
    try:
        with h5py.File(path, "r", locking=False) as file:
            version = _checked_format(path, file.attrs)
            text = _read_variable(file, "manifest")
            manifest = text.tobytes().decode("ascii")
            if version == 1:
                names = [name for name in NUMBER_TYPES if name in file]
            else:
                names = json.loads(manifest)["variables"]
            variables = {name: _read_variable(file, name) for name in dict.fromkeys(names)}
            if _text(file.attrs["sha256"]) != _checksum(variables | {"manifest": text}):
                raise ValueError("its checksum does not match its contents")
        return version, manifest, variables
    except InputError:
        raise
    except (OSError, KeyError, RuntimeError, TypeError, ValueError) as error:
        raise damaged(path, error) from error


def damaged(path: Path, cause: object) -> InputError:
    return InputError(f"{path} is truncated or damaged ({cause}). Copy or save it again.")


def _check_signature(path: Path) -> None:
    if not path.is_file():
        problem = "is not a file" if path.exists() else "does not exist"
        raise InputError(f"{path} {problem}. Give the name of a file written by .save().")
    try:
        with path.open("rb") as file:
            start = file.read(len(_HDF5_SIGNATURE))
    except OSError as error:
        raise InputError(f"{path} cannot be read ({error.strerror}). Check its rights.") from error
    if not _HDF5_SIGNATURE.startswith(start):
        raise InputError(
            f"{path} is not a saved {FORMAT} result. tv.load reads files written by .save(); "
            "for data, use tv.read_returns or tv.read_table."
        )
    if start != _HDF5_SIGNATURE:
        raise damaged(path, f"it has {len(start)} bytes")


def _checked_format(path: Path, attributes: Any) -> int:
    if "format" not in attributes or _text(attributes["format"]) != FORMAT:
        raise InputError(
            f"{path} is a netCDF or HDF5 file, but not a saved {FORMAT} result. "
            "If .to_netcdf() wrote it, read it with az.from_netcdf."
        )
    version = int(np.asarray(attributes["format_version"]).item())
    if version > FORMAT_VERSION:
        raise InputError(
            f"{path} has the newer format {version}, and {FORMAT} {__version__} reads up to "
            f"format {FORMAT_VERSION}. Upgrade {FORMAT}."
        )
    if version < 1:
        raise ValueError(f"there is no format {version}")
    return version


def _read_variable(file: h5py.File, name: str) -> np.ndarray:
    """Only plain bytes of this file: HDF5 could also name other files, or filters to load."""
    if "/" in name or not isinstance(file.get(name, getlink=True), h5py.HardLink):
        raise ValueError(f"{name} is missing")
    variable = file[name]
    if not isinstance(variable, h5py.Dataset) or variable.id.get_offset() is None:
        raise ValueError(f"{name} is not a plain variable")
    dtype = variable.dtype.newbyteorder("=")
    if not variable.ndim or not (dtype.name in NUMBER_TYPES or dtype == "S1"):
        raise ValueError(f"{name} has the wrong type")
    if variable.nbytes > file.id.get_filesize():
        raise ValueError(f"{name} is larger than the file")
    return variable[:].astype(dtype, copy=False)


def _text(attribute: Any) -> str:
    return attribute.decode("ascii", "replace") if isinstance(attribute, bytes) else str(attribute)


def _checksum(variables: Mapping[str, np.ndarray]) -> str:
    digest = hashlib.sha256()
    for _, values in sorted(variables.items()):
        digest.update(np.ascontiguousarray(values, values.dtype.newbyteorder("<")).data)
    return digest.hexdigest()
