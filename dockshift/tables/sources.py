"""The files behind a path: folders are walked, archives opened and compression undone, by content and not by name.

An archive with an index is refused before it is unpacked, if it is too large. A compressed stream has no index, and is
refused on reaching the limit. The members of a 7z archive go through the temporary folder.
"""

import bz2
import errno
import gzip
import io
import lzma
import shutil
import tarfile
import tempfile
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import IO, Any, TypeAlias

import pyarrow as pa

from dockshift.model.errors import InputError
from dockshift.model.paths import writing
from dockshift.tables.text import MAX_TEXT_BYTES, unreadable

MAX_UNPACKED_BYTES = 20 << 30
MAX_NESTING = 4

_Stream: TypeAlias = Any  # a binary file, of a class that each library has for itself

_DAMAGE = (EOFError, OSError, zlib.error, lzma.LZMAError, zipfile.BadZipFile, tarfile.TarError, pa.ArrowException)
_DECOMPRESSORS: dict[bytes, Callable[[IO[bytes]], _Stream]] = {
    b"\x1f\x8b": gzip.open,
    b"BZh": bz2.open,
    b"\xfd7zXZ": lzma.open,
    b"\x28\xb5\x2f\xfd": lambda file: pa.CompressedInputStream(file, "zstd"),
}
_ZIP_METHODS = (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED, zipfile.ZIP_BZIP2, zipfile.ZIP_LZMA)
_NOT_DATA_SUFFIXES = (".md", ".pdf", ".html", ".doc", ".docx", ".png", ".jpg", ".log", ".lock", ".toml", ".ini", ".db")


@dataclass(frozen=True)
class Source:
    """One file's unpacked bytes. A member of an archive can be read until the next one is asked for."""

    name: str
    opener: Callable[[], _Stream]
    path: Path | None = None  # where the same bytes lie on disk, if they do
    alone: bool = True  # named by the user, rather than found in a folder or an archive

    @contextmanager
    def open(self) -> Iterator[IO[bytes]]:
        """Yield the bytes as a stream, on which damage raises `InputError`."""
        with reporting_damage(self.name), self.opener() as stream:
            yield stream

    def head(self, size: int = 512) -> bytes:
        """Return the first bytes."""
        with self.open() as stream:
            return stream.read(size)

    def read(self) -> bytes:
        """Return all the bytes, of a kind of file that has to be held in memory."""
        return b"".join(self.blocks(8 << 20, MAX_TEXT_BYTES))

    def blocks(self, size: int, limit: int = MAX_UNPACKED_BYTES) -> Iterator[bytes]:
        """Yield the bytes, `size` at a time."""
        total = 0
        with self.open() as stream:
            while block := stream.read(size):
                total += len(block)
                check_unpacked(self.name, total, limit)
                yield block

    @contextmanager
    def on_disk(self) -> Iterator[Path]:
        """Yield a real file of these bytes, for the readers that seek."""
        if self.path is not None:
            yield self.path
            return
        with tempfile.TemporaryDirectory(prefix="dockshift-") as folder:
            copy = Path(folder, "unpacked")
            with writing(copy), copy.open("wb") as file:
                file.writelines(self.blocks(8 << 20))
            yield copy


@contextmanager
def reporting_damage(name: str) -> Iterator[None]:
    """Turn a decompressor's or a parser's failure into one line."""
    try:
        yield
    except _DAMAGE as error:
        raise _damaged(name, error) from None


def check_unpacked(name: str, size: int, limit: int = MAX_UNPACKED_BYTES) -> None:
    """Refuse a file that unpacks to more than `limit` bytes."""
    if size > limit:
        most = f"{limit >> 30} GB" if limit >> 30 else f"{limit >> 20} MB"
        raise InputError(f"{name} unpacks to more than the limit of {most}. Split it into smaller files.")


def sources(path: Path) -> Iterator[Source]:
    """Yield every file in a file, folder or archive."""
    if not path.is_dir():
        yield from _unpack(_file(path, str(path), alone=True), 0)
        return
    for member in sorted(path.rglob("*")):
        if member.is_file() and not _is_not_data(member.relative_to(path).as_posix()):
            yield from _unpack(_file(member, str(member), alone=False), 0)


def _file(path: Path, name: str, *, alone: bool) -> Source:
    try:
        path.open("rb").close()
    except OSError as error:
        raise unreadable(name, error) from None
    return Source(name, partial(path.open, "rb"), path, alone)


def _is_not_data(member: str) -> bool:
    """Tell whether a file is hidden, half written or a document."""
    parts = [part for part in member.lower().split("/") if part not in ("", ".")]
    if not parts:
        return True
    hidden = any(part.startswith((".", "__macosx", "~$")) for part in parts)
    document = parts[-1].startswith(("readme", "licen")) or parts[-1].endswith(_NOT_DATA_SUFFIXES)
    return hidden or document


def _unpack(source: Source, depth: int) -> Iterator[Source]:
    if depth > MAX_NESTING:
        raise InputError(f"{source.name} is packed more than {MAX_NESTING} times over. Unpack it first.")
    try:
        head = source.head()
    except InputError:
        head = b""  # whoever reads the file meets the damage again, and may do without the file
    decompress = next((method for mark, method in _DECOMPRESSORS.items() if head.startswith(mark)), None)
    if decompress:
        members = iter([Source(source.name, partial(_decompressed, source, decompress), alone=source.alone)])
    elif head.startswith(b"7z\xbc\xaf"):
        members = _seven_zip_members(source)
    elif head.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        members = _zip_members(source)
    elif head[257:262] == b"ustar":
        members = _tar_members(source)
    else:
        yield source
        return
    for member in members:
        if member is source:  # a workbook, which is a zip file that is read whole
            yield source
        else:
            yield from _unpack(member, depth + 1)


@contextmanager
def _decompressed(source: Source, decompress: Callable[[IO[bytes]], _Stream]) -> Iterator[IO[bytes]]:
    with source.opener() as packed, decompress(packed) as stream:
        yield stream


def _zip_members(source: Source) -> Iterator[Source]:
    with source.on_disk() as path, reporting_damage(source.name), zipfile.ZipFile(path) as archive:
        size = sum(member.file_size for member in archive.infolist())
        if "xl/workbook.xml" in archive.namelist():
            check_unpacked(source.name, size, 1 << 30)
            yield source
            return
        check_unpacked(source.name, size)
        for member in sorted(archive.infolist(), key=lambda member: member.filename):
            if member.is_dir() or _is_not_data(member.filename):
                continue
            if member.flag_bits & 1 or member.compress_type not in _ZIP_METHODS:
                raise InputError(f"{source.name} has a password or an unusual compression. Unpack it first.")
            yield Source(f"{source.name}/{member.filename}", partial(archive.open, member), alone=False)


def _tar_members(source: Source) -> Iterator[Source]:
    """Read the archive once from start to end, because seeking in a compressed one starts over."""
    total = 0
    with source.open() as stream, tarfile.open(fileobj=stream, mode="r|") as archive:
        for member in archive:
            total += member.size
            check_unpacked(source.name, total)
            if not member.isfile():
                continue
            content = archive.extractfile(member)
            if content is None or _is_not_data(member.name):
                continue
            name = f"{source.name}/{member.name}"
            if member.size < 32 << 20:
                yield Source(name, partial(io.BytesIO, content.read()), alone=False)
                continue
            with tempfile.TemporaryDirectory(prefix="dockshift-") as folder:
                with Path(folder, "member").open("wb") as copy:
                    shutil.copyfileobj(content, copy)
                yield _file(Path(folder, "member"), name, alone=False)


def _seven_zip_members(source: Source) -> Iterator[Source]:
    import py7zr
    from py7zr.exceptions import ArchiveError, PasswordRequired

    with source.on_disk() as path, tempfile.TemporaryDirectory(prefix="dockshift-") as folder:
        with path.open("rb") as file:
            start = file.read(32)
        # The first 32 bytes give the offset and the size of the index, which ends the archive.
        expected = 32 + int.from_bytes(start[12:20], "little") + int.from_bytes(start[20:28], "little")
        if path.stat().st_size < expected:
            sizes = f"{path.stat().st_size:,} of its {expected:,} bytes"
            raise InputError(f"{source.name} is truncated: it has {sizes}. Download it again.")
        try:
            with py7zr.SevenZipFile(path) as archive:
                check_unpacked(source.name, sum(member.uncompressed for member in archive.list()))
                wanted = [member.filename for member in archive.list() if member.is_file]
                archive.extract(folder, [name for name in wanted if not _is_not_data(name)])
        except PasswordRequired:
            raise InputError(f"{source.name} has a password. Unpack it first.") from None
        except (ArchiveError, *_DAMAGE) as error:
            raise _damaged(source.name, error) from None
        for member in sorted(Path(folder).rglob("*")):
            if member.is_file() and not member.is_symlink():
                yield _file(member, f"{source.name}/{member.relative_to(folder)}", alone=False)


def _damaged(name: str, error: Exception) -> Exception:
    if isinstance(error, OSError) and error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
        return OSError(error.errno, error.strerror, tempfile.gettempdir())  # the file is sound, with no room to unpack
    cause = (str(error).splitlines() or [type(error).__name__])[0][:120].rstrip(".")
    return InputError(f"{name} is truncated or damaged ({cause}). Download or save it again.")
