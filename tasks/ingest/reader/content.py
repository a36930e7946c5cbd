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
_WORKBOOK_PARTS = {"[Content_Types].xml", "xl/workbook.xml", "mimetype"}
_MAX_MEMBERS = 100


@dataclass(frozen=True)
class Content:
    path: Path
    member: str | None = None  # of a zip
    gzipped: bool = False

    def start(self) -> bytes:
        with self._open() as stream:
            return stream.read(1024)

    def chunks(self, size: int) -> Iterator[bytes]:
        packed, total = self.path.stat().st_size, 0
        with self._open() as stream:
            while chunk := stream.read(size):
                check_size(total := total + len(chunk), packed)
                yield chunk

    def whole(self) -> bytes:
        found = bytearray()
        for chunk in self.chunks(8 * MB):
            found += chunk
            check_size(len(found), len(found), MAX_BYTES_AT_ONCE)
        return bytes(found)

    @contextmanager
    def _open(self) -> Iterator[IO[bytes] | BufferedIOBase]:
        if self.member:
            with zipfile.ZipFile(self.path) as archive, archive.open(self.member) as stream:
                yield stream
        else:
            with gzip.open(self.path) if self.gzipped else self.path.open("rb") as file:
                yield file


def contents(path: Path) -> list[Content]:
    """The file itself, or each file in a zip."""
    size = path.stat().st_size
    check_size(size, size)
    start = Content(path).start()
    if not start.startswith(ZIP):
        return [Content(path, gzipped=start.startswith(b"\x1f\x8b"))]
    with zipfile.ZipFile(path) as archive:
        if _WORKBOOK_PARTS.intersection(archive.namelist()):
            return [Content(path)]
        members = [member for member in archive.infolist() if not _is_clutter(member)]
    if any(member.flag_bits & 1 for member in members):
        raise InputError("It is locked with a password. Unpack it yourself.")
    if not 0 < len(members) <= _MAX_MEMBERS:
        raise InputError(f"It holds {len(members):,} files. Unpack it, and name the logs.")
    check_size(sum(member.file_size for member in members), size)
    return [Content(path, member.filename) for member in members]


def _is_clutter(member: zipfile.ZipInfo) -> bool:
    name = PurePosixPath(member.filename)
    return member.is_dir() or name.name.startswith((".", "~$")) or "__MACOSX" in name.parts
