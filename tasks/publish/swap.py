"""Replaces many files as one: at any instant, also after a kill, all are old or all are new.

For a moment each place is a link through one switch, which a single rename turns from the old files
to the new. Then the places become plain files again, so the folder can be copied or mounted.
"""

import logging
import os
import shutil
from contextlib import suppress
from datetime import datetime
from pathlib import Path

from watchbill.errors import PassingError

WORKBOOK = "plan.xlsx"
_STAMP_FORMAT, _STAMP_GLOB = "%Y-%m-%d-%H%M%S", "[0-9][0-9][0-9][0-9]-??-??-??????"

log = logging.getLogger("watchbill")


def swap(moves: dict[Path, Path], aside: Path) -> None:
    """Shows every new file at its place, or none of them if one cannot be put there.

    `moves` gives the place of each new file in the folder `aside`. The places may be left as links
    into that folder, so call `settle` before removing it.
    """
    old_files, switch = aside / "old", aside / "switch"
    try:
        old_files.mkdir()
        for new, place in moves.items():
            flush_to_disk(new)
            place.parent.mkdir(exist_ok=True)
            if place.is_file():
                _keep_old_file(place, old_files / new.name)
        if _try_symlink(switch, old_files):
            _replace_through_switch(moves, switch)
        else:
            _replace_one_by_one(moves, old_files)
    except OSError as error:
        raise PassingError(
            f"The outputs could not be replaced ({error}), so the earlier ones stay. Close any "
            "program that holds them, check the disk, and run again."
        ) from None


def flush_to_disk(file: Path) -> None:
    with file.open("rb+") as opened:
        os.fsync(opened.fileno())


def put_in_place(new: Path, place: Path) -> Path:
    """Renames `new` to `place`, and gives the path where it ended up.

    A workbook that is held open gets the new one beside it, with the time in its name. Such copies
    are deleted once the workbook itself can be replaced.
    """
    if not _may_be_held_open(place):
        return new.replace(place)
    try:
        new.replace(place)
    except PermissionError:
        beside = new.replace(place.with_stem(f"{place.stem}-{datetime.now():{_STAMP_FORMAT}}"))
        log.warning(
            "%s is open in another program, so it still shows the earlier plan. The new one is "
            "beside it, as %s. Close it before the next run.",
            place.name,
            beside.name,
        )
        return beside
    for earlier in place.parent.glob(f"{place.stem}-{_STAMP_GLOB}{place.suffix}"):
        with suppress(OSError):  # that copy may be open too
            earlier.unlink()
    return place


def settle(aside: Path) -> None:
    """Turns the links into `aside` into the files that they show, so that it can be removed."""
    published = aside.parent
    for place in (*published.glob("*"), *published.glob("[!.]*/*")):
        if place.is_symlink() and aside.name in place.readlink().parts:
            if place.exists():
                plain_file = aside / "settling"
                plain_file.unlink(missing_ok=True)
                _hardlink_or_copy(place.resolve(), plain_file)
                plain_file.replace(place)
            else:
                place.unlink()


def _may_be_held_open(place: Path) -> bool:
    """Whether people keep this file open in Excel, which on Windows stops it being replaced."""
    return place.name == WORKBOOK


def _keep_old_file(place: Path, backup: Path) -> None:
    """Makes the file at `place` available as `backup` too, unless Excel holds it open."""
    try:
        _hardlink_or_copy(place, backup)
    except PermissionError:
        if not _may_be_held_open(place):
            raise


def _replace_through_switch(moves: dict[Path, Path], switch: Path) -> None:
    """Makes each place a link through `switch`, then turns that to the new files in one rename.

    `switch` is a link to the folder of old files, and lies in the folder of new ones.
    """
    link = switch.parent / "linking"
    for new, place in moves.items():
        link.symlink_to(os.path.relpath(switch / new.name, place.parent))
        put_in_place(link, place)
    link.symlink_to(".")  # the folder of new files
    link.replace(switch)


def _replace_one_by_one(moves: dict[Path, Path], old_files: Path) -> None:
    """Renames each new file to its place. If one fails, those in `old_files` are put back."""
    replaced = []
    try:
        for new, place in moves.items():
            written = put_in_place(new, place)
            # A workbook that went beside its place replaced nothing, so it has no such backup.
            backup = old_files / (new.name if written == place else written.name)
            replaced.append((backup, written))
    except BaseException:
        for backup, written in replaced:
            if backup.exists():
                backup.replace(written)
            else:
                written.unlink()
        raise


def _try_symlink(link: Path, target: Path) -> bool:
    """Makes `link` point to `target`, which is in the same folder, and says whether it could.

    It cannot on drives with no links, or on Windows, which cannot rename one over another.
    """
    try:
        if os.name == "posix":
            link.symlink_to(target.name)
    except OSError:
        return False
    return link.is_symlink()


def _hardlink_or_copy(file: Path, new_name: Path) -> None:
    try:
        new_name.hardlink_to(file)
    except OSError:  # some network and FAT drives have no links
        shutil.copy2(file, new_name)
