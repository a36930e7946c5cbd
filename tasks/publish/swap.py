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
_BESIDE, _ANY_BESIDE = "plan-%Y-%m-%d-%H%M%S.xlsx", "plan-[0-9][0-9][0-9][0-9]-??-??-??????.xlsx"

log = logging.getLogger("watchbill")


def swap(moves: dict[Path, Path], aside: Path) -> None:
    """Show each file in `aside` at its place, or none if one cannot be. Call `settle` after."""
    old, switch = aside / "old", aside / "switch"
    try:
        old.mkdir()
        for new, place in moves.items():
            to_disk(new)
            place.parent.mkdir(exist_ok=True)
            if place.is_file():
                with suppress(*[PermissionError] * (place.name == WORKBOOK)):
                    _second_name(place, old / new.name)
        if _link(switch, old):
            _through_switch(moves, switch)
        else:
            _one_by_one(moves, old)
    except OSError as error:
        raise PassingError(
            f"The outputs could not be replaced ({error}), so the earlier ones stay. Close any "
            "program that holds them, check the disk, and run again."
        ) from None


def to_disk(file: Path) -> None:
    with file.open("rb+") as opened:
        os.fsync(opened.fileno())


def put_in_place(new: Path, place: Path) -> Path:
    """Gives where it went. Windows lets no file be replaced while Excel has it open."""
    try:
        new.replace(place)
    except PermissionError:
        if place.name != WORKBOOK:
            raise
        beside = new.replace(place.with_name(datetime.now().strftime(_BESIDE)))
        log.warning(
            "%s is open in another program, so it still shows the earlier plan. The new one is "
            "beside it, as %s. Close it before the next run.",
            *(place.name, beside.name),
        )
        return beside
    for earlier in place.parent.glob(_ANY_BESIDE) if place.name == WORKBOOK else ():
        with suppress(OSError):  # that one may be open now
            earlier.unlink()
    return place


def settle(aside: Path) -> None:
    """Turn the links into `aside` into the files that they show, so that it can be removed."""
    published = aside.parent
    for place in (*published.glob("*"), *published.glob("[!.]*/*")):
        if place.is_symlink() and aside.name in place.readlink().parts:
            if place.exists():
                (spare := aside / "settling").unlink(missing_ok=True)
                _second_name(place.resolve(), spare).replace(place)
            else:
                place.unlink()


def _through_switch(moves: dict[Path, Path], switch: Path) -> None:
    aside = switch.parent
    for new, place in moves.items():
        (link := aside / "linking").symlink_to(os.path.relpath(switch / new.name, place.parent))
        put_in_place(link, place)
    (link := aside / "linking").symlink_to(".")
    link.replace(switch)


def _one_by_one(moves: dict[Path, Path], old: Path) -> None:
    done = []
    try:
        for new, place in moves.items():
            went = put_in_place(new, place)
            done.append((old / (new.name if went == place else went.name), went))
    except BaseException:
        for earlier, place in done:
            if earlier.exists():
                earlier.replace(place)
            else:
                place.unlink()
        raise


def _link(link: Path, target: Path) -> bool:
    """False on Windows, which cannot rename one such link over another, and on drives with none."""
    try:
        if os.name == "posix":
            link.symlink_to(target.name)
    except OSError:
        return False
    return link.is_symlink()


def _second_name(file: Path, name: Path) -> Path:
    try:
        name.hardlink_to(file)
    except OSError:  # some network and FAT drives have no links
        shutil.copy2(file, name)
    return name
