"""The bytes of a file or of standard input, unpacked, and their text whatever its encoding."""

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
from contextlib import nullcontext
from pathlib import Path
from typing import IO, Any, NamedTuple

from pns_dist.problems.formats.text import limits
from pns_dist.problems.memory import require_memory

FilePath = str | os.PathLike[str]


class Compression(NamedTuple):
    signature: bytes  # a regular expression
    module: Any


COMPRESSIONS = {
    ".gz": Compression(rb"\x1f\x8b", gzip),
    ".xz": Compression(rb"\xfd7zXZ\x00", lzma),
    ".bz2": Compression(rb"BZh[1-9](1AY&SY|\x17rE8P)", bz2),
}
ARRAY_SIGNATURES = (b"\x93NUMPY", b"PK\x03\x04")
CQM_SIGNATURE = b"DIMODCQM"

_CHUNK = 2**20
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
    return Path(name.stem).suffix if name.suffix in COMPRESSIONS else name.suffix


def read_bytes(path: FilePath) -> bytes:
    """The content of a file, or of standard input for "-", unpacked if it is compressed."""
    name = display_name(path)
    try:
        with nullcontext(sys.stdin.buffer) if path == "-" else open(path, "rb") as file:
            content = _gather(_chunks(file))
    except FileNotFoundError:
        raise FileError(f"{name}: no such file") from None
    except OSError as error:
        cause = "it is a directory" if os.path.isdir(path) else error.strerror
        raise FileError(f"{name}: cannot be read: {cause}") from None
    for suffix, compression in COMPRESSIONS.items():
        if re.match(compression.signature, content):
            try:
                return _unpack(content, compression)
            except (OSError, EOFError, zlib.error, lzma.LZMAError) as error:
                raise FileError(f"{name}: the {suffix} archive is damaged or cut short: {error}") from None
    return content


def _unpack(content: bytes, compression: Compression) -> bytes:
    kept, size = [], 0
    with compression.module.open(io.BytesIO(content)) as stream:
        for chunk in _chunks(stream):
            size += len(chunk)
            if size > limits.MOST_UNPACKED:
                raise limits.too_much_unpacked()
            if size <= _KEPT_UNMEASURED:
                kept.append(chunk)
        if size <= _KEPT_UNMEASURED:
            return b"".join(kept)
        require_memory(2 * size, "unpacking it")
        stream.seek(0)
        return bytes(stream.read(size))


def _chunks(stream: IO[bytes]) -> Iterator[bytes]:
    """The content of a stream, which if it is text must keep to the limits on lines."""
    chunk = stream.read(_CHUNK)
    is_packed = any(re.match(compression.signature, chunk) for compression in COMPRESSIONS.values())
    is_text = not is_packed and not chunk.startswith((*ARRAY_SIGNATURES, CQM_SIGNATURE))
    is_json = re.match(rb"[\s\0\xef\xbb\xbf\xfe\xff]*[{\[]", chunk)
    gauge = limits.LineGauge(has_lines=not is_json)
    while chunk:
        if is_text:
            gauge.check(chunk)
        yield chunk
        chunk = stream.read(_CHUNK)


def _gather(chunks: Iterable[bytes]) -> bytes:
    content = io.BytesIO()
    for count, chunk in enumerate(chunks, 1):
        content.write(chunk)
        if count % 64 == 0:
            require_memory(content.tell(), "reading it")
    return content.getvalue()


def decode(content: bytes, name: str, notes: list[str]) -> bytes:
    """The text in `content` as composed UTF-8, with every line ended by a line feed."""
    encoding = _wide_encoding(content)
    if encoding or not content.isascii():
        try:
            text = content.decode(encoding or "utf-8", "strict" if encoding else "surrogateescape")
        except UnicodeDecodeError:
            raise FileError(f"{name}: is not valid {encoding} text; is it cut short?") from None
        if re.search("[\udc80-\udcff]", text):
            # Digits and separators are the same in every code page, so only a label can come out wrong.
            notes.append("bytes that are not UTF-8 read as Windows-1252")
            text = text.translate(_STRAY_BYTES)
        content = unicodedata.normalize("NFC", text.replace("\ufeff", "")).encode()
    if len(re.findall(rb"[\x00-\x08\x0e-\x19]", content[:1024])) > 16:
        raise FileError(f"{name}: is neither text nor a .npy, .npz, gzip, xz or bz2 file")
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
    compression = COMPRESSIONS.get(Path(path).suffix.lower())
    try:
        with open(path, "xb") as file:
            try:
                with compression.module.open(file, "wb") if compression else file as stream:
                    stream.writelines(chunks)
                file.close()
            except BaseException:
                os.unlink(path)
                raise
    except FileExistsError:
        raise FileError(f"{path}: already exists and is never overwritten; choose another name") from None
    except OSError as error:
        raise FileError(f"{path}: cannot be written: {error.strerror}") from None
