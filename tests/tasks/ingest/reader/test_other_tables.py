"""Rosters, needs, utilisation and assets go through the reader of the logs."""

import gzip
from datetime import date, datetime

import pytest

from tasks.failures.assets import read_assets
from tasks.failures.utilisation import read_usage
from tasks.schedule.current_roster import read_roster
from tasks.schedule.need_table import read_needs
from watchbill.errors import InputError
from watchbill.settings import Fleet, ShiftRules

FLEET = Fleet(files="log.csv", asset="Pump", failed="Failed")


def usage(path):
    return read_usage(path, FLEET, "use", lambda months: date(2030, 1 + months, 1)).rows()


def assets(path):
    return read_assets(path, FLEET, "assets").rows()


@pytest.mark.parametrize(
    ("read", "text"),
    [
        (lambda path: read_roster(path, ShiftRules()), "day,start,end,staff\nMon,07:00,15:00,2\n"),
        (lambda path: list(read_needs(path, 60)), "weekday,time,required\nMon,07:00,2.5\n"),
        (usage, "site,month,hours\nNorth,2024-03,812.5\n"),
        (assets, "Pump,in_service,age\nA,2020-05-17,812.5\n"),
    ],
    ids=["roster", "needs", "utilisation", "assets"],
)
def test_an_untidy_table_reads_as_the_clean_one(tmp_path, read, text):
    header, row = text.replace(",", ";").replace(".", ",").splitlines()
    untidy = f"Plan für 2024\r\n\r\n{header.upper()}\r\n{row}\r\n\r\nTotal;2\r\n"
    (tmp_path / "clean").write_text(text)
    (tmp_path / "untidy").write_bytes(gzip.compress(untidy.encode("utf-16")))
    assert read(tmp_path / "untidy") == read(tmp_path / "clean")


@pytest.mark.parametrize(
    "months",
    [
        ("01/02/2024", "01/03/2024"),
        ("2/1/2024", "3/1/2024"),
        ("Feb-24", "March 2024"),
        ("45323", "2024/03/01"),
        ("February", "3"),
    ],
)
def test_spellings_of_a_month_and_a_site(tmp_path, months):
    path = tmp_path / "use"
    path.write_text("site,year,month,hours\nNorth,2024,{},5\nNORTH,2024,{},6\n".format(*months))
    assert usage(path) == [
        ("North", date(2024, 2, 1), date(2024, 3, 1), 5),
        ("North", date(2024, 3, 1), date(2024, 4, 1), 6),
    ]


def test_the_dates_of_assets_show_their_order_or_are_refused(tmp_path):
    path = tmp_path / "assets"
    path.write_text("Pump,in_service,retired\nA,04/03/2020,NA\nB,04/03/2020,13/03/2023\n")
    assert datetime(2020, 3, 4) in assets(path)[0]
    path.write_text("Pump,in_service\nA,04/03/2020\n")
    with pytest.raises(InputError, match="set date_format"):
        assets(path)
