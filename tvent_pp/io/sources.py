"""A file's bytes, from a path, standard input or a file object, unpacked and within the limits."""

import gzip
import io
import lzma
import os
import re
import sys
import zipfile
import zlib
from pathlib import Path, PurePosixPath
from typing import IO, Any

from ..core.errors import InputError
from ..core.summary import printable
from .limits import check_bytes
from .options import listing, quoted

type Source = str | os.PathLike[str] | IO[bytes] | IO[str]

_CHUNK = 2**24
_MAX_WRAPPERS = 3
_DAMAGE = (OSError, EOFError, ValueError, RuntimeError, zlib.error, lzma.LZMAError)
_FORMATS = {
    "parquet": rb"PAR1",
    "xls": rb"\xd0\xcf\x11\xe0",
    "stata": rb"<stata_dta>|[\x66-\x73][\x01\x02]\x01",
}
_OTHER_FORMATS = {
    b"$FL2": "an SPSS file",
    b"\x00" * 12 + b"\xc2\xea\x81\x60": "a SAS file",
    b"RDX2\n": "an R data file",
    b"RDX3\n": "an R data file",
    b"X\n\x00\x00": "an R data file",
    b"%PDF": "a PDF",
    b"MATLAB": "a MATLAB file",
    b"\x89HDF": "an HDF5 or netCDF file",
    b"BZh9": "a bzip2 archive",
    b"\xfd7zXZ": "an xz archive",
    b"7z\xbc\xaf": "a 7z archive",
    b"Rar!": "a RAR archive",
    b"\x28\xb5\x2f\xfd": "a Zstandard archive",
}


def source_name(source: Source) -> str:
    if isinstance(source, str | os.PathLike):
        return "standard input" if source == "-" else printable(Path(os.fsdecode(source)).name)
    name = getattr(source, "name", None)
    return printable(Path(name).name) if isinstance(name, str) else "the stream"


def read_source(source: Source) -> bytes | str:
    """The whole contents: text if the source has decoded them already."""
    if isinstance(source, str) and source == "-":
        if sys.stdin is None or sys.stdin.isatty():
            raise InputError("Nothing is piped to standard input. Pipe a file in, or name one.")
        source = getattr(sys.stdin, "buffer", sys.stdin)
    try:
        if isinstance(source, str | os.PathLike):
            return _read_path(source)
        if hasattr(source, "read"):
            return _read_stream(source, "The file")
    except InputError:
        raise
    except UnicodeError:
        raise InputError(
            "The stream cannot decode its text. Open it in binary mode, or pass its path."
        ) from None
    except (OSError, ValueError, EOFError) as error:
        cause = getattr(error, "strerror", None) or error
        raise InputError(f"Cannot read {source_name(source)}: {cause}.") from None
    raise InputError(
        f"path must be a file name, '-' or an open file, not a {type(source).__name__}."
    )


def unpack(data: bytes) -> tuple[bytes, str]:
    """The contents inside any gzip or zip, and their format, judged by content and not by name."""
    for _ in range(_MAX_WRAPPERS + 1):
        try:
            if data.startswith(b"\x1f\x8b"):
                data = _gunzip(data)
            elif data.startswith((b"PK\x03\x04", b"PK\x05\x06")):
                with zipfile.ZipFile(io.BytesIO(data)) as archive:
                    check_bytes(sum(m.file_size for m in archive.infolist()), "The unpacked file")
                    if "xl/workbook.xml" in archive.namelist():
                        return data, "xlsx"
                    with archive.open(_only_member(archive)) as member:
                        data = _read_stream(member, "The unpacked file")
            else:
                return data, _plain_format(data)
        except InputError:
            raise
        except (*_DAMAGE, zipfile.BadZipFile, OverflowError):
            raise InputError(
                "The archive or workbook is damaged, cut short or locked by a password. "
                "Download or save it again."
            ) from None
    raise InputError("The file is an archive nested inside several others. Unpack it first.")


def _read_path(source: str | os.PathLike[str]) -> bytes:
    name = os.fsdecode(source)
    if "://" in name:
        raise InputError(f"{quoted(name)} is a web address. Download the file and give its path.")
    path = Path(os.path.expanduser(name))
    if not path.exists():
        raise InputError(f"The file {printable(name)} does not exist. Check its name and folder.")
    if path.is_dir():
        raise InputError(f"{printable(name)} is a folder. Name a file in it.")
    check_bytes(path.stat().st_size)
    with path.open("rb") as file:
        return _read_stream(file, "The file")


def _read_stream(stream: Any, what: str) -> Any:
    chunks, size = [], 0
    while chunk := stream.read(_CHUNK):
        size += len(chunk)
        check_bytes(size, what)
        chunks.append(chunk)
    return chunks[0][:0].join(chunks) if chunks else b""


def _gunzip(data: bytes) -> bytes:
    # A gzip file's stated size cannot be trusted, so a first pass measures it and keeps nothing.
    with gzip.GzipFile(fileobj=io.BytesIO(data)) as stream:
        while stream.read(_CHUNK):
            check_bytes(stream.tell(), "The unpacked file")
        stream.seek(0)
        return stream.read()


def _only_member(archive: zipfile.ZipFile) -> str:
    names = archive.namelist()
    if "content.xml" in names or "[Content_Types].xml" in names:
        raise InputError("The file is an office document, but not xlsx. Save it as xlsx or CSV.")
    files = [
        name
        for name in names
        if not name.endswith("/")
        and not name.startswith("__MACOSX/")
        and not PurePosixPath(name).name.startswith(".")
    ]
    if not files:
        raise InputError("The zip archive is empty. Download or pack it again.")
    if len(files) > 1:
        raise InputError(
            f"The zip archive holds {len(files)} files ({listing(files)}). "
            "Unpack it and name the one to read."
        )
    return files[0]


def _plain_format(data: bytes) -> str:
    for signature, what in _OTHER_FORMATS.items():
        if data.startswith(signature):
            raise InputError(f"The file is {what}. Save the table as CSV, xlsx or Parquet.")
    return next((name for name, start in _FORMATS.items() if re.match(start, data)), "text")
