"""Random housekeeping of exports, against a plain model of which calls or failures exist."""

import os
import random
from collections import Counter
from dataclasses import dataclass
from datetime import datetime, timedelta

import pytest

from tasks.ingest.forget import forget_file
from watchbill.errors import InputError

SEEDS = range(int(os.environ.get("WATCHBILL_TEST_SEEDS", 2)))
STEPS = 40
NAMES = ["a.csv", "b.csv", "c.csv", "d.csv"]
SLOTS = 40
# A slot is a moment. Every seventh has two rows that differ in nothing but their id.
# In a log of totals, the second number is the site instead, and a file holds one site.
ROWS = [(slot, twin) for slot in range(SLOTS) for twin in range(1 + (slot % 7 == 3))]
KEYS = {"id": 'id = "Id"', "where": 'where = { Kind = ["Fall"] }'}
KINDS = {
    "calls": (
        '[calls.desk]\narrived = "Began"\nended = "Ended"',
        KEYS | {"type": 'type = "Kind"', "split_by": 'split_by = "Zone"'},
    ),
    "totals": (
        '[calls.desk]\narrived = "Began"\ncount = "Calls"\nduration = "AHT"\ninterval = "1h"\n'
        'site = "Site"',
        {"where": KEYS["where"], "type": 'type = "Kind"', "split_by": 'split_by = "Zone"'},
    ),
    "failures": (
        '[failures.pumps]\nfailed = "Began"\nrepaired = "Ended"\nasset = "Pump"',
        KEYS | {"site": 'site = "Zone"'},
    ),
}


def began(slot):
    return datetime(2024, 1, 1, 1) + slot * timedelta(hours=5)


def cells(slot, twin):
    return {
        "Id": f"{slot}-{twin}",
        "Began": began(slot),
        "Ended": began(slot) + timedelta(minutes=10 + slot),
        "Kind": "Fall" if slot % 3 else "Unwell",
        "Zone": "North" if slot % 2 else "South",
        "Pump": f"P{slot % 4}",
        "Site": twin,
        "Calls": 5 + slot + 100 * twin,
        "AHT": 300,
    }


@dataclass
class Reading:
    """Rows that were once in a file, and the keys that were set when they were last read."""

    content: tuple
    rows: set  # those not replaced since
    keys: frozenset

    @property
    def stored(self):
        return {row for row in self.rows if "where" not in self.keys or row[0] % 3}

    def behind(self, keys):
        """A label or a split can be dropped afterwards. Nothing can be added, or unfiltered."""
        return (keys ^ self.keys) - (self.keys & {"id", "type", "split_by"})


class Model:
    def __init__(self, by_site):
        self.by_site = by_site
        self.disk, self.seen, self.history = {}, {}, {}
        self.keys, self.leave_out = frozenset(), False

    def refresh(self):
        self._follow_renames()
        for name, rows in self.disk.items():
            readings = self.history.setdefault(name, [])
            readings[:] = [old for old in readings if old.content != rows]
            if self.seen.get(name) != rows:
                for old in readings:
                    old.rows = {row for row in old.rows if not self._covers(rows, row)}
            readings.append(Reading(rows, set(rows), self.keys))
            self.seen[name] = rows

    def _covers(self, rows, row):
        same_site = not self.by_site or row[1] in {site for _, site in rows}
        return same_site and min(rows)[0] <= row[0] <= max(rows)[0]

    def _follow_renames(self):
        new = sorted(name for name, rows in self.disk.items() if self.seen.get(name) != rows)
        came = {self.disk[name]: name for name in reversed(new)}
        left = {
            n: rows for n, rows in self.seen.items() if self.disk.get(n) != rows and rows in came
        }
        # A new file under the old name carries on that name's history.
        taken = {
            n: [self.history[n].pop()] if n in self.disk else self.history.pop(n) for n in left
        }
        self.seen = {name: rows for name, rows in self.seen.items() if name not in left}
        for old, rows in left.items():
            self.history.setdefault(came[rows], []).extend(taken[old])
            self.seen.setdefault(came[rows], rows)

    def expected(self):
        """The rows that count, and whether any is only in readings that cannot follow."""
        readings = [reading for readings in self.history.values() for reading in readings]
        minor = set() if self.leave_out else {"id", "type"}
        usable = [reading for reading in readings if reading.behind(self.keys) <= minor]
        known = {row for reading in usable for row in reading.rows}
        rows = {
            row for reading in (usable if self.leave_out else readings) for row in reading.stored
        }
        return Reading((), rows, self.keys).stored, any(
            reading.stored - known for reading in readings
        )


class Housekeeper:
    def __init__(self, project, kind, seed):
        self.project, self.kind = project, kind
        self.chance, self.model, self.done = (
            random.Random(f"{kind} {seed}"),
            Model(kind == "totals"),
            [],
        )

    def step(self):
        actions = [self.export] * 3 + [self.rename, self.copy, self.delete, self.remap] * 2
        self.chance.choice([*actions, self.forget] if self.model.disk else [self.export])()
        if self.chance.random() < 0.6:
            self.refresh()

    def export(self):
        """A new file or one written over, perhaps corrected by withdrawing a call."""
        first = self.chance.randrange(SLOTS - 3)
        last = min(first + self.chance.randint(3, 15), SLOTS - 1)
        withdrawn = self.chance.choice([None, self.chance.randint(first + 1, last - 1)])
        source = self._all_rows([self.chance.randrange(2)])
        rows = tuple(row for row in source if first <= row[0] <= last and row[0] != withdrawn)
        self._write(self.chance.choice(NAMES), rows)

    def copy(self):
        self._write(self.chance.choice(NAMES), self.model.disk[self._on_disk()])

    def rename(self):
        old, new = self._on_disk(), self.chance.choice(NAMES)
        if old != new:
            self._write(new, self.model.disk[old])
            self._remove(old)

    def delete(self):
        if len(self.model.disk) > 1:
            self._remove(self._on_disk())

    def remap(self):
        self.model.keys ^= {self.chance.choice(sorted(KINDS[self.kind][1]))}
        self.model.leave_out = False
        self.done.append(sorted(self.model.keys))

    def forget(self):
        gone = [
            name for name, had in self.model.history.items() if had and name not in self.model.disk
        ]
        if gone:
            self.done.append(f"forget {(name := self.chance.choice(gone))}")
            try:
                forget_file(self.project.load(), f"logs/{name}")
            except InputError:  # all of it had been replaced, or moved to another name
                assert not any(reading.stored for reading in self.model.history[name]), self.done
            del self.model.history[name]
            self.model.seen.pop(name, None)

    def refresh(self):
        self.done.append("refresh")
        self.model.refresh()
        try:
            self._ingest()
        except InputError as refusal:
            assert "cannot follow the change" in str(refusal) and "old_rows" in str(refusal)
            assert self.model.expected()[1] and not self.model.leave_out, self.done
            self.chance.choice([self._leave_out, self._export_all])()
            self.model.refresh()
            self._ingest()
        rows = [cells(*row) for row in self.model.expected()[0]]
        if self.kind != "failures":
            queue = "desk/{Zone}" if "split_by" in self.model.keys else "desk"
            found = self.project.counted().select("arrived", "queue", "calls").rows()
            wanted = [
                (row["Began"], queue.format(**row), row["Calls"] if self.model.by_site else 1)
                for row in rows
            ]
        else:
            found = self.project.counted().select("failed", "site").rows()
            by_site = "site" in self.model.keys
            wanted = [(row["Began"], row["Zone"] if by_site else "all") for row in rows]
        assert Counter(found) == Counter(wanted), self.done

    def _leave_out(self):
        self.done.append("leave out")
        self.model.leave_out = True

    def _export_all(self):
        self._write("all.csv", self._all_rows([0, 1]))

    def _all_rows(self, sites):
        by_site = tuple((slot, site) for slot in range(SLOTS) for site in sites)
        return by_site if self.model.by_site else tuple(ROWS)

    def _ingest(self):
        source, keys = KINDS[self.kind]
        lines = [keys[key] for key in self.model.keys]
        lines += ['old_rows = "leave_out"'] * self.model.leave_out
        head = f'timezone = "UTC"\n{source}\nfiles = "logs/*.csv"\n'
        self.project.configure("\n".join(lines), head).ingest()

    def _on_disk(self):
        return self.chance.choice(sorted(self.model.disk))

    def _write(self, name, rows):
        self.done.append(f"{name} = {sorted({slot for slot, _ in rows})}")
        self.project.write_log(name, [cells(*row) for row in rows])
        self.model.disk[name] = rows

    def _remove(self, name):
        self.done.append(f"delete {name}")
        (self.project.root / "logs" / name).unlink()
        del self.model.disk[name]


def test_a_little_housekeeping_loses_no_call(new_folder):
    keeper = Housekeeper(new_folder(), "calls", 0)
    for _ in range(STEPS // 5):
        keeper.step()
    keeper.refresh()


@pytest.mark.long
@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("kind", KINDS)
def test_no_housekeeping_loses_a_row_or_counts_one_twice(new_folder, kind, seed):
    keeper = Housekeeper(new_folder(), kind, seed)
    for _ in range(STEPS):
        keeper.step()
    keeper.refresh()
