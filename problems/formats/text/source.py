"""Reads and writes the bytes of a file, whatever its compression and encoding.

The limits here are far above real use. They make a damaged file fail before it has filled the memory.
"""

import bz2
import codecs
import gzip
import io
import lzma
import os
import re
import sys
import unicodedata
import zlib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, nullcontext
from pathlib import Path
from typing import IO, Any

from pns_dist.problems.memory import require_memory

FilePath = str | os.PathLike[str]

MOST_UNPACKED = 2**31  # bytes
LONGEST_LINE = 2**24  # bytes, and the most blank space in a row; JSON and arrays have no lines
_COMPRESSIONS: dict[str, Any] = {".gz": gzip, ".xz": lzma, ".bz2": bz2}
_PACKED = re.compile(rb"(?P<gz>\x1f\x8b)|(?P<xz>\xfd7zXZ\x00)|(?P<bz2>BZh[1-9](?:1AY&SY|\x17rE8P))")
ARRAY_SIGNATURES = (b"\x93NUMPY", b"PK\x03\x04")
CQM_SIGNATURE = b"DIMODCQM"

_CHUNK = 2**20
_BLANK = b" \t\r\n\f\v\0"  # with the padding of UTF-16
_KEPT_UNMEASURED = 2**26  # an archive that holds more is measured first, and then unpacked again
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),  # before UTF-16, whose mark it starts with
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_STRAY_BYTES = {
    0xDC00 + byte: bytes([byte]).decode("cp1252", "ignore") or chr(byte) for byte in range(128, 256)
}


class FileError(ValueError):
    """A fault in a file, whose message already names that file."""


def display_name(path: FilePath) -> str:
    return "standard input" if path == "-" else os.fspath(path)


def suffix_of(path: FilePath) -> str:
    """The suffix that tells the format: `.qs` for `farm.QS.xz`."""
    name = Path(Path(path).name.lower())
    return Path(name.stem).suffix if name.suffix in _COMPRESSIONS else name.suffix


@contextmanager
def naming(path: FilePath) -> Iterator[None]:
    """Put the file's name in front of each error that lacks it, as in "model.lp, line 3: ..."."""
    try:
        yield
    except FileError:
        raise
    except MemoryError:
        raise FileError(f"{display_name(path)}: is too large for the memory that is available") from None
    except ValueError as error:
        name, message = display_name(path), str(error)
        joint = ", " if re.match(r"line \d+:", message) else ": "
        raise FileError(message if message.startswith(name + ":") else name + joint + message) from None


def read_bytes(path: FilePath) -> bytes:
    """The content of a file, or of standard input for "-", unpacked if it is compressed."""
    gathered = io.BytesIO()
    try:
        with nullcontext(sys.stdin.buffer) if path == "-" else open(path, "rb") as file:
            for count, chunk in enumerate(_chunks(file), 1):
                gathered.write(chunk)
                if count % 64 == 0:
                    require_memory(gathered.tell(), "reading it")
    except FileNotFoundError:
        raise ValueError("no such file") from None
    except OSError as error:
        cause = "it is a directory" if os.path.isdir(path) else error.strerror
        raise ValueError(f"cannot be read: {cause}") from None
    if not (packed := _PACKED.match(content := gathered.getvalue())):
        return content
    try:
        with _COMPRESSIONS[f".{packed.lastgroup}"].open(io.BytesIO(content)) as stream:
            return _unpack(stream)
    except (OSError, EOFError, zlib.error, lzma.LZMAError) as error:
        raise ValueError(f"the .{packed.lastgroup} archive is damaged or cut short: {error}") from None


def _unpack(stream: IO[bytes]) -> bytes:
    kept, size = [], 0
    for chunk in _chunks(stream):
        size += len(chunk)
        if size > MOST_UNPACKED:
            raise ValueError(f"unpacks to more than the limit of {MOST_UNPACKED >> 30} GiB; unpack it first")
        if size <= _KEPT_UNMEASURED:
            kept.append(chunk)
    if size <= _KEPT_UNMEASURED:
        return b"".join(kept)
    require_memory(2 * size, "unpacking it")
    stream.seek(0)
    return stream.read(size)


def _chunks(stream: IO[bytes]) -> Iterator[bytes]:
    """The content of a stream, piece by piece. Text is refused once a line or a blank run is too long."""
    chunk = stream.read(_CHUNK)
    is_text = not _PACKED.match(chunk) and not chunk.startswith((*ARRAY_SIGNATURES, CQM_SIGNATURE))
    has_lines = is_text and not re.match(rb"[\s\0\xef\xbb\xbf\xfe\xff]*[{\[]", chunk)  # unlike JSON
    line = blank = 0  # the lengths of the line, and of the blank space, that the previous chunk ended in
    while chunk:
        blank += len(chunk) - len(chunk.lstrip(_BLANK))
        line += min((at for at in map(chunk.find, b"\n\r") if at >= 0), default=len(chunk))
        if is_text and blank > LONGEST_LINE:
            raise ValueError(f"has a run of blank space longer than the limit of {LONGEST_LINE >> 20} MiB")
        if has_lines and line > LONGEST_LINE:
            raise ValueError(f"has a line longer than the limit of {LONGEST_LINE >> 20} MiB")
        if filled := len(chunk.rstrip(_BLANK)):
            blank = len(chunk) - filled
        if (last_break := max(map(chunk.rfind, b"\n\r"))) >= 0:
            line = len(chunk) - last_break - 1
        yield chunk
        chunk = stream.read(_CHUNK)


def decode(content: bytes, notes: list[str]) -> bytes:
    """The text in `content` as UTF-8 in Unicode's composed form (NFC), with a line feed after every line."""
    encoding = _wide_encoding(content)
    if encoding or not content.isascii():
        try:
            text = content.decode(encoding or "utf-8", "strict" if encoding else "surrogateescape")
        except UnicodeDecodeError:
            raise ValueError(f"is not valid {encoding} text; is it cut short?") from None
        if re.search("[\udc80-\udcff]", text):
            # Digits and separators are the same in every code page, so only a label can come out wrong.
            notes.append("bytes that are not UTF-8 read as Windows-1252")
            text = text.translate(_STRAY_BYTES)
        content = unicodedata.normalize("NFC", text.replace("\ufeff", "")).encode()
    if len(re.findall(rb"[\x00-\x08\x0e-\x19]", content[:1024])) > 16:
        raise ValueError("is neither text nor a .npy, .npz, gzip, xz or bz2 file")
    if b"\r" in content:
        content = content.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    content = content.removesuffix(b"\x1a")  # the end-of-file mark of DOS
    return content if content.endswith(b"\n") else content + b"\n"


def _wide_encoding(content: bytes) -> str | None:
    for mark, encoding in _BYTE_ORDER_MARKS:
        if content.startswith(mark):
            return encoding
    if re.match(rb"([^\0]\0){4}", content):
        return "utf-16-le"
    return "utf-16-be" if re.match(rb"(\0[^\0]){4}", content) else None


def create(path: FilePath, chunks: Iterable[bytes]) -> None:
    """Write a new file, compressed if its suffix asks for that. A failure leaves nothing behind."""
    compression = _COMPRESSIONS.get(Path(path).suffix.lower())
    try:
        with open(path, "xb") as file:
            try:
                with compression.open(file, "wb") if compression else file as stream:
                    stream.writelines(chunks)
                file.close()
            except BaseException:
                os.unlink(path)
                raise
    except FileExistsError:
        raise FileError(f"{path}: already exists and is never overwritten; choose another name") from None
    except OSError as error:
        raise FileError(f"{path}: cannot be written: {error.strerror}") from None
