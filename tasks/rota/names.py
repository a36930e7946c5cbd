"""How a person is known: by a name that nobody else on the rota has, and perhaps by an id."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterable
from difflib import get_close_matches

from watchbill.errors import InputError, suggest
from watchbill.rota.people import Person

_LEADING_ZEROS = re.compile(r"(?<!\d)0+(?=\d)")
_CURLY_APOSTROPHE = "\N{RIGHT SINGLE QUOTATION MARK}"  # as phones and word processors type it


class Directory:
    """Finds people on the staff list by the name or id that a user types."""

    def __init__(self, people: Iterable[Person]) -> None:
        self._by_name = {name_key(person.name): person for person in people}
        self._by_id: dict[str, Person] = {}
        self._namesakes: dict[str, list[Person]] = defaultdict(list)
        for person in self._by_name.values():
            if person.staff_id:
                self._by_id[id_key(person.staff_id)] = person
                self._namesakes[name_key(plain_name(person))].append(person)

    def named(self, name: str) -> Person | None:
        """The one person whom the rota calls so, if there is one."""
        return self._by_name.get(name_key(name))

    def with_id(self, staff_id: str) -> Person | None:
        return self._by_id.get(id_key(staff_id))

    def find(self, text: str) -> Person:
        """The person with this name, or else this id. Raises InputError unless there is one."""
        if person := self.named(text):
            return person
        if namesakes := self._namesakes.get(name_key(text)):
            choices = " or ".join(f'"{person.name}"' for person in namesakes)
            raise InputError(f'"{text}" is the name of more than one person. Write {choices}.')
        if person := self.with_id(text):
            return person
        names = [person.name for person in self._by_name.values()]
        cure = suggest(text, names) if _is_near(text, names) else "Add them, or correct the name."
        raise InputError(f'"{text}" is not on the staff list. {cure}')


def tidy_name(name: str) -> str:
    """The name with single spaces, and its accents in one Unicode form."""
    return " ".join(unicodedata.normalize("NFC", name).split())


def name_key(name: str) -> str:
    """The form in which names are compared: case, spacing and an apostrophe's shape are lost."""
    return tidy_name(name).casefold().replace(_CURLY_APOSTROPHE, "'")


def id_key(staff_id: str) -> str:
    """The form in which ids are compared. An export may write the number 007 as 7 or as 7.0."""
    key = name_key(staff_id)
    number = re.fullmatch(r"0*(\d+)(?:\.0)?", key)
    return number[1] if number else key


def name_with_id(name: str, staff_id: str) -> str:
    """What the rota calls someone who shares their name."""
    return f"{name} ({staff_id})"


def plain_name(person: Person) -> str:
    """The person's name as the staff list has it, without an id added."""
    return person.name.removesuffix(name_with_id("", person.staff_id or ""))


def _is_near(name: str, names: Iterable[str]) -> bool:
    """Whether one of `names` is spelt nearly like `name`, or differs only in leading zeros."""
    name, names = name.casefold(), [other.casefold() for other in names]
    without_zeros = {_LEADING_ZEROS.sub("", other) for other in names}
    return _LEADING_ZEROS.sub("", name) in without_zeros or bool(get_close_matches(name, names, 1))
