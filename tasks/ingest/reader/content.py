"""A file's bytes, with gzip or zip taken off."""

import gzip
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from io import BufferedIOBase
from pathlib import Path, PurePosixPath
from typing import IO

from tasks.ingest.reader.limits import MAX_BYTES_AT_ONCE, MB, check_size
from watchbill.errors import InputError

ZIP = b"PK\x03\x04"
_GZIP = b"\x1f\x8b"
_ENCRYPTED_FLAG = 1
_WORKBOOK_PARTS = {"[Content_Types].xml", "xl/workbook.xml", "mimetype"}
_MAX_MEMBERS = 100


@dataclass(frozen=True)
class Content:
    """The bytes of a file, or of one file in a zip, unpacked as they are read."""

    path: Path
    member: str | None = None  # of a zip
    gzipped: bool = False

    def start(self) -> bytes:
        """The first kilobyte, which is enough to tell the format and the encoding."""
        with self._open() as stream:
            return stream.read(1024)

    def chunks(self, size: int) -> Iterator[bytes]:
        """The content, `size` bytes at a time. It is refused once it unpacks to too much."""
        packed = self.path.stat().st_size
        unpacked = 0
        with self._open() as stream:
            while chunk := stream.read(size):
                unpacked += len(chunk)
                check_size(unpacked, packed)
                yield chunk

    def whole(self) -> bytes:
        """All of the content at once, for formats that cannot be streamed."""
        data = bytearray()
        for chunk in self.chunks(8 * MB):
            data += chunk
            check_size(len(data), packed=len(data), most=MAX_BYTES_AT_ONCE)
        return bytes(data)

    @contextmanager
    def _open(self) -> Iterator[IO[bytes] | BufferedIOBase]:
        if self.member:
            with zipfile.ZipFile(self.path) as archive, archive.open(self.member) as stream:
                yield stream
        else:
            with gzip.open(self.path) if self.gzipped else self.path.open("rb") as file:
                yield file


def contents(path: Path) -> list[Content]:
    """What there is to read in a file: the file itself, or each file in a zip."""
    size = path.stat().st_size
    check_size(size, packed=size)
    start = Content(path).start()
    if not start.startswith(ZIP):
        return [Content(path, gzipped=start.startswith(_GZIP))]
    with zipfile.ZipFile(path) as archive:
        if _WORKBOOK_PARTS.intersection(archive.namelist()):
            return [Content(path)]
        members = [member for member in archive.infolist() if not _is_clutter(member)]
    if any(member.flag_bits & _ENCRYPTED_FLAG for member in members):
        raise InputError("It is locked with a password. Unpack it yourself.")
    if not 0 < len(members) <= _MAX_MEMBERS:
        raise InputError(f"It holds {len(members):,} files. Unpack it, and name the logs.")
    check_size(sum(member.file_size for member in members), size)
    return [Content(path, member.filename) for member in members]


def _is_clutter(member: zipfile.ZipInfo) -> bool:
    """Whether an entry of a zip is a folder, or a hidden file that macOS or Excel left there."""
    name = PurePosixPath(member.filename)
    return member.is_dir() or name.name.startswith((".", "~$")) or "__MACOSX" in name.parts
