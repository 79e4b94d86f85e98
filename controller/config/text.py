"""The one place where the bytes of a user's file become text."""

import codecs
import re
from pathlib import Path

from controller.errors import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_STRAY_BYTES = {0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(128, 256)}


def read_bytes(path: Path, limit_mb: float) -> bytes:
    """The content of a file that is neither empty nor larger than the limit."""
    limit = int(limit_mb * 1e6)
    try:
        with path.open("rb") as file:
            size = path.stat().st_size  # 0 for a pipe
            too_large = size > limit
            data = b"" if too_large else file.read(size or limit + 1)
    except OSError as error:
        raise InputError(path, f"cannot be read ({error.strerror})") from None
    if too_large or len(data) > limit:
        raise InputError(path, f"is larger than the limit of {limit_mb:g} MB")
    if not data.strip():
        raise InputError(path, "is empty")
    return data


def decode(data: bytes, source: Path) -> str:
    """Text with `\\n` line ends, from UTF-8, UTF-16, UTF-32 or a legacy code page."""
    try:
        text = _mostly_utf8(data) or data.decode(_encoding(data))
    except UnicodeError as error:
        raise InputError(source, f"is not readable text ({error}); save it as UTF-8") from None
    if "\0" in text:
        raise InputError(source, "is not a text file")
    return text.replace("\r\n", "\n").replace("\r", "\n").lstrip("\ufeff").rstrip("\x1a")


def refuse_unknown_code_page(data: bytes, source: Path) -> None:
    """For files whose words matter. Western text has its accented letters one or two at a time."""
    if _encoding(data).startswith("utf"):
        return
    if run := re.search(rb"(?m)^[^#\n]*[\x80-\xff]{3}", data):
        line = data.count(b"\n", 0, run.start()) + 1
        raise InputError(source, "is in a code page that cannot be told; save it as UTF-8", f"line {line}")


def read_text(path: Path, limit_mb: float) -> str:
    return decode(read_bytes(path, limit_mb), path)


def _mostly_utf8(data: bytes) -> str | None:
    """UTF-8 into which a few Western Windows characters were pasted; None for any other text."""
    if data.isascii() or b"\0" in data:
        return None
    text = data.decode("utf-8", "surrogateescape")
    stray = len(text) - len(data.decode("utf-8", "ignore"))
    proper = len(text) - len(text.encode("ascii", "ignore")) - stray
    return text.translate(_STRAY_BYTES) if 0 < stray <= proper else None


def _encoding(data: bytes) -> str:
    for mark, name in _MARKS:
        if data.startswith(mark):
            return name
    head = data[:4096]
    if head.count(0) > len(head) / 4:
        return "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    # Western Windows comes before a guess: a few accented names are too little to guess from.
    for name in ("utf-8", "cp1252"):
        try:
            data.decode(name)
        except UnicodeDecodeError:
            continue
        return name
    from charset_normalizer import from_bytes

    guess = from_bytes(data).best()
    return guess.encoding if guess else "utf-8"
