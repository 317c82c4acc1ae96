"""The netCDF file: a manifest, one flat variable per number type, and a checksum of both."""

import hashlib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import h5netcdf
import h5py
import numpy as np

from .. import __version__
from ..core.errors import InputError

FORMAT = "tvent_pp"
FORMAT_VERSION = 1
NUMBER_TYPES = (
    *(f"{sign}int{bits}" for sign in ("", "u") for bits in (8, 16, 32, 64)),
    "float32",
    "float64",
)
_HDF5_SIGNATURE = b"\x89HDF\r\n\x1a\n"


def write_container(path: Path, holds: str, manifest: str, pools: Mapping[str, np.ndarray]) -> None:
    variables = {"manifest": np.frombuffer(manifest.encode("ascii"), np.uint8), **pools}
    texts = {
        "format": FORMAT,
        "package_version": __version__,
        "holds": holds,
        "sha256": _checksum(variables),
    }
    # Headers of this HDF5 version carry checksums, as do fixed-length texts stored inside them.
    with h5netcdf.File(path, "w", libver=("v108", "v108")) as file:
        file.attrs["format_version"] = np.int32(FORMAT_VERSION)
        for name, text in texts.items():
            file.attrs[name] = np.bytes_(text)
        for name, values in variables.items():
            file.dimensions[f"{name}_size"] = len(values)
            file.create_variable(name, (f"{name}_size",), data=values)


def read_container(path: Path) -> tuple[str, dict[str, np.ndarray]]:
    """The manifest and the pools of numbers, once the file has proved to be ours and whole."""
    _check_signature(path)
    try:
        with h5py.File(path, "r", locking=False) as file:
            _check_format(path, file.attrs)
            names = ["manifest", *(name for name in NUMBER_TYPES if name in file)]
            variables = {name: _read_variable(file, name) for name in names}
            if _text(file.attrs["sha256"]) != _checksum(variables):
                raise ValueError("its checksum does not match its contents")
        return variables.pop("manifest").tobytes().decode("ascii"), variables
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


def _check_format(path: Path, attributes: Any) -> None:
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


def _read_variable(file: h5py.File, name: str) -> np.ndarray:
    """Only plain bytes of this file: HDF5 could also name other files, or filters to load."""
    if not isinstance(file.get(name, getlink=True), h5py.HardLink):
        raise ValueError(f"{name} is missing")
    variable = file[name]
    if not isinstance(variable, h5py.Dataset) or variable.id.get_offset() is None:
        raise ValueError(f"{name} is not a plain variable")
    dtype = np.dtype("uint8" if name == "manifest" else name)
    if variable.ndim != 1 or variable.dtype.name != dtype.name:
        raise ValueError(f"{name} has the wrong type")
    if variable.nbytes > file.id.get_filesize():
        raise ValueError(f"{name} is larger than the file")
    return variable[:].astype(dtype, copy=False)


def _text(attribute: Any) -> str:
    return attribute.decode("ascii", "replace") if isinstance(attribute, bytes) else str(attribute)


def _checksum(variables: Mapping[str, np.ndarray]) -> str:
    digest = hashlib.sha256()
    for _, values in sorted(variables.items()):
        digest.update(values.astype(values.dtype.newbyteorder("<"), copy=False).data)
    return digest.hexdigest()
