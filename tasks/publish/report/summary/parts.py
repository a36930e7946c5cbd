"""What the first page is made of."""

from typing import NamedTuple

_LONGEST_NAME = 40  # characters


class Card(NamedTuple):
    """A large figure, with a title above it and what it means below. `tab` has the detail."""

    title: str
    value: str
    meaning: str
    tab: str
    is_bad: bool = False


class Item(NamedTuple):
    """A warning or a thing to decide. `about` names its queue or fleet; `tab` has the detail."""

    about: str
    text: str
    tab: str


class Missed(str):
    """A table's cell whose figure misses its target."""

    is_missed = True


def clipped(text: str, longest: int = _LONGEST_NAME) -> str:
    """A name with its middle left out if it is long, since names often differ only at the end."""
    if len(text) <= longest:
        return text
    half = longest // 2
    return f"{text[: half - 1]}…{text[-half:]}"
