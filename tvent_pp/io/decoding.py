"""Bytes in any usual encoding, as UTF-8 with plain line ends."""

import codecs
import re
from itertools import islice

from ..core.errors import InputError
from .options import option, quoted
from .record import Record
from .vocabulary import is_known_word

_MARKS = (  # UTF-32 comes first because its mark starts with UTF-16's
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_CODE_PAGES = [f"cp{n}" for n in (1252, 1250, 1251, 1254, 1253, 1255, 1256, 932, 936, 949, 950)]


def as_utf8(data: bytes | str, encoding: str | None, record: Record) -> bytes:
    if isinstance(data, bytes):
        record.encoding = encoding or _marked_encoding(data) or _unmarked_encoding(data, record)
        data = _decode(data, record.encoding)
    text = data.encode("utf-8", "replace").replace(codecs.BOM_UTF8, b"").rstrip(b"\x1a\x00")
    if b"\x00" in text:
        raise InputError(
            "The file is not a text table: it holds binary data. Save it as CSV, xlsx or Parquet, "
            f"or name its encoding with {option('encoding')}."
        )
    if b"\r" in text:
        text = text.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    return text


def _decode(data: bytes, encoding: str) -> str:
    try:
        return data.decode(encoding)
    except UnicodeError:
        raise InputError(
            f"The file is not valid {encoding} text. Name its encoding with {option('encoding')}."
        ) from None
    except (LookupError, ValueError):
        raise InputError(
            f"encoding must be a text encoding such as 'utf-8' or 'cp1252', not {quoted(encoding)}."
        ) from None


def _marked_encoding(data: bytes) -> str | None:
    return next((name for mark, name in _MARKS if data.startswith(mark)), None)


def _unmarked_encoding(data: bytes, record: Record) -> str:
    head = data[:4096]
    for name, high_bytes in (("utf-16-le", head[1::2]), ("utf-16-be", head[::2])):
        if high_bytes.count(0) > 0.3 * len(head):
            return name
    if data.isascii() or _decodes(data, "utf-8"):
        return "utf-8"
    page = _code_page(data)
    record.notes.append(f"encoding taken to be {page}")
    return page


def _decodes(data: bytes, encoding: str) -> bool:
    try:
        data.decode(encoding)
    except UnicodeDecodeError:
        return False
    return True


def _code_page(data: bytes) -> str:
    """A table has too few letters for statistics alone, so familiar headers count first."""
    lines = (line[:2000] for line in data.splitlines() if not line.isascii())
    sample = b"\n".join(islice(lines, 100))
    pages = [page for page in _CODE_PAGES if _decodes(sample, page)]

    def familiar_words(page: str) -> int:
        words = set(re.findall(r"[^\W\d_]+", sample.decode(page)))
        return sum(not word.isascii() and is_known_word(word) for word in words)

    if pages and familiar_words(best := max(pages, key=familiar_words)):
        return best
    if "cp1252" in pages and not re.search(rb"[\x81-\xff]{3}", sample):
        return "cp1252"

    from charset_normalizer import from_bytes

    guess = from_bytes(sample, cp_isolation=pages).best() if pages else None
    return guess.encoding if guess else "latin-1"
