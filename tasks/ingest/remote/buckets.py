"""Keeps a local copy of each object that a source's patterns match, in S3, Google or Azure."""

import logging
import os
import re
import shutil
from collections.abc import Generator, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path, PurePosixPath
from typing import Any, NamedTuple
from uuid import uuid4

import fsspec

from tasks.ingest.files import NotAsMapped, is_among
from tasks.ingest.remote.patience import connect_limit_s, with_retries, without_hanging
from tasks.project import SETTINGS_FILE, LocalCopy, Project
from tasks.store.fingerprint import digest
from watchbill.errors import InputError, PassingError, SourceRefused
from watchbill.settings.origin import is_object

_EXTRAS = {"s3": "s3", "gs": "gcs", "az": "azure"}
_KEYS = {
    "s3": "AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY, or AWS_PROFILE",
    "gs": "GOOGLE_APPLICATION_CREDENTIALS",
    "az": "AZURE_STORAGE_CONNECTION_STRING, or AZURE_STORAGE_ACCOUNT_NAME and a login",
}
# What each store's listing calls the marks that change when an object is replaced.
_VERSION_MARKS = ("size", "ETag", "etag", "generation", "LastModified", "last_modified", "updated")
_WILDCARD = re.compile(r"[*?\[]")
_CHUNK_BYTES = 8 * 2**20

log = logging.getLogger("watchbill")


class _Listed(NamedTuple):
    address: str
    version: str
    size: int


def copy_objects(project: Project, name: str, reread: bool = False) -> list[LocalCopy]:
    """Brings a source's copies in the cache level with its buckets. Only changes are fetched."""
    folder = project.data / "cache" / "objects" / digest(name)[:16]
    if reread:
        shutil.rmtree(folder, ignore_errors=True)
    patterns = list(filter(is_object, project.sources[name].files))
    copies = copy_matching(project, patterns, folder, f"files under {project.section(name)}")
    in_use = {copy.path.parent for copy in copies}
    for old in set(folder.iterdir()) - in_use:
        shutil.rmtree(old, ignore_errors=True)
    return copies


def copy_matching(
    project: Project, patterns: list[str], folder: Path, setting: str
) -> list[LocalCopy]:
    """A copy in `folder` of each object that matches. `setting` says where the patterns stand."""
    copies: dict[str, LocalCopy] = {}
    for pattern in patterns:
        bucket = _Bucket(project, pattern, setting)
        for copy in with_retries(partial(bucket.copy_all, folder)):
            copies.setdefault(copy.name, copy)
    return list(copies.values())


def object_exists(project: Project, address: str) -> bool:
    bucket = _Bucket(project, address, "that file")
    return bool(with_retries(bucket.listing))


class _Bucket:
    """The objects that one pattern matches."""

    def __init__(self, project: Project, pattern: str, setting: str) -> None:
        self._project, self._pattern, self._setting = project, pattern, setting
        self._scheme = pattern.partition(":")[0]
        self._label = f"The bucket of {setting}"
        try:
            self._store_class = fsspec.get_filesystem_class(self._scheme)
        except ImportError:
            raise InputError(
                f"{self._scheme}:// needs an extra. In the checkout, run pip install "
                f'".[{_EXTRAS[self._scheme]}]".'
            ) from None
        self._store: Any = None

    def listing(self) -> list[_Listed]:
        [listed] = without_hanging(self._list(), self._project, self._label)
        return listed

    def copy_all(self, folder: Path) -> list[LocalCopy]:
        if not (listed := self.listing()):
            raise NotAsMapped(
                f'No object matches "{self._pattern}". Put the logs there, or correct '
                f"{self._setting} in {SETTINGS_FILE}.",
                file=f"The setting {self._setting}",
                problem="no object matches it",
            )
        copies, fetched = [], 0
        for one in listed:
            # The name on disk is ours, as a key may hold anything, ".." included.
            file_name = re.sub(r"[^\w.-]", "_", PurePosixPath(one.address).name)[-100:].lstrip(".")
            path = folder / digest(one)[:24] / (file_name or "log")
            if not path.exists():
                self._download(one, path)
                fetched += 1
            copies.append(LocalCopy(path, one.address))
        log.info("%s: objects fetched: %d of %d", self._pattern, fetched, len(listed))
        return copies

    def _download(self, one: _Listed, path: Path) -> None:
        """Writes the object beside `path`, and gives it that name only once it is whole."""
        path.parent.mkdir(parents=True, exist_ok=True)
        part = path.with_name(f".{uuid4().hex}")
        try:
            with part.open("wb") as file:
                file.writelines(without_hanging(self._read(one), self._project, self._label))
            if part.stat().st_size != one.size:
                raise PassingError(f"{self._label} changed an object while it was being read.")
            part.replace(path)
        finally:
            part.unlink(missing_ok=True)

    def _list(self) -> Generator[list[_Listed], None, None]:
        """Yields the matching objects, once."""
        parts = self._pattern.partition("://")[2].split("/")
        fixed = next((n for n, part in enumerate(parts) if _WILDCARD.search(part)), len(parts) - 1)
        folder = "/".join(parts[: max(fixed, 1)])
        entries = []
        # Not with glob, which passes over a folder that it failed to list.
        with self._errors_in_our_words(), suppress(FileNotFoundError):
            if fixed == len(parts) - 1 and parts[-1] != "**":
                entries = self._opened().ls(folder, detail=True)
            else:
                entries = list(self._opened().find(folder, detail=True).values())
        yield sorted(filter(None, map(self._if_matching, entries)))

    def _if_matching(self, entry: dict) -> _Listed | None:
        address = f"{self._scheme}://{entry['name'].lstrip('/')}"
        is_clutter = address.endswith("/") or PurePosixPath(address).name.startswith((".", "~$"))
        if entry["type"] != "file" or is_clutter:
            return None
        if address != self._pattern and not is_among([self._pattern], address):
            return None
        version = " ".join(str(entry[mark]) for mark in _VERSION_MARKS if mark in entry)
        return _Listed(address, version, entry["size"])

    def _read(self, one: _Listed) -> Generator[bytes, None, None]:
        with (
            self._errors_in_our_words(),
            self._opened().open(one.address, "rb", cache_type="none") as stream,
        ):
            while chunk := stream.read(_CHUNK_BYTES):
                yield chunk

    def _opened(self) -> Any:
        """The store, with its maker's usual search for keys and for an endpoint."""
        if self._store is None:
            options: dict[str, Any] = {"skip_instance_cache": True, "use_listings_cache": False}
            if self._scheme == "s3":
                options["config_kwargs"] = {
                    "connect_timeout": connect_limit_s(self._project),
                    "retries": {"max_attempts": 0},  # `with_retries` does that
                }
            elif self._scheme == "az":
                options["anon"] = os.environ.get("AZURE_STORAGE_ANON", "").lower() == "true"
            self._store = self._store_class(**options)
            self._store.retries = 1
        return self._store

    @contextmanager
    def _errors_in_our_words(self) -> Iterator[None]:
        """A library's message is never quoted, as it may hold a key or a signed address."""
        try:
            yield
        except Exception as error:
            kind = type(error).__name__
            # Each maker has its own classes of error, and only one library may be installed.
            is_of_keys = re.search("Credential|Authenticat|Profile|Token", kind)
            status = getattr(error, "status_code", getattr(error, "code", None))
            if (
                is_of_keys
                or isinstance(error, PermissionError | ValueError)
                or status in (401, 403)
            ):
                raise SourceRefused(
                    f"{self._label} cannot be read with these keys ({kind}). Set "
                    f"{_KEYS[self._scheme]}, and see that they may list and read it.",
                    file=self._label,
                    problem="the keys are missing, or were not accepted",
                ) from None
            raise PassingError(f"{self._label} does not answer as it should ({kind}).") from None
