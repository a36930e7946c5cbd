"""Reads dates and times. The order of day and month is given, never guessed here."""

import re
from collections.abc import Iterator
from typing import Literal

import polars as pl

Order = Literal["dmy", "mdy", "ymd"]
ORDERS: dict[Order, str] = {"dmy": "%d/%m/%Y", "mdy": "%m/%d/%Y", "ymd": "%y/%m/%d"}

# A date of bare numbers that does not begin with a four-digit year.
OPEN_DATE = r"(?:^|\s)(\d{1,2}[-/.]\d{1,2}[-/.](?:\d{4}|\d{2})|\d{6})(?:$|[\sT,])"

_TIME = re.compile(
    r"(?<![\d:])\d{1,2}:\d\d(?P<seconds>:\d\d(?P<fraction>\.\d+)?)?(?P<half>\s*[ap]m)?"
    r"(?P<zone>\s*(?:z|utc|gmt|[+-]\d\d(?::?\d\d)?))?(?![\d:])",
    re.IGNORECASE,
)
_MONTH = "(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*"
_STAMP = pl.Datetime("us")
_EMPTY = {"local": _STAMP, "utc": _STAMP, "time": pl.Duration("us")}
_MAX_FORMS = 100
_YEARS = (1900, 2199)


def parse_stamps(text: pl.Series, order: Order | None, given: str | None = None) -> pl.DataFrame:
    """Each value as `local` (no offset), `utc` (with one), `time` (no date), or nothing."""
    result = pl.DataFrame(schema=_EMPTY).clear(len(text))
    waiting = text.is_not_null()
    for sample_of in (_first, _one_of_each_form):
        if not waiting.any():
            break
        forms = [_form(sample, order) for sample in sample_of(text.filter(waiting))]
        for form in dict.fromkeys(filter(None, [given, *forms])):
            rows = waiting.arg_true()
            column, values = _parse(text.gather(rows), form)
            result = result.with_columns(result[column].scatter(rows, values))
            waiting = waiting.scatter(rows, values.is_null())
    return result


def order_in(date_format: str) -> Order | None:
    letters = "".join(re.findall(r"%-?([dmyY])", date_format)).lower()
    return next((order for order in ORDERS if order == letters), None)


def _first(text: pl.Series) -> list[str]:
    return text.head(1).to_list()


def _one_of_each_form(text: pl.Series) -> Iterator[str]:
    forms = text.to_frame("text").group_by(form=pl.col("text").str.replace_all(r"\d", "9"))
    common = forms.agg(pl.col("text").first(), pl.len()).sort("len", "form", descending=True)
    return iter(common["text"].head(_MAX_FORMS))


def _parse(text: pl.Series, form: str) -> tuple[str, pl.Series]:
    if form in ("epoch", "serial"):
        numbers = text.str.replace(",", ".", literal=True).cast(pl.Float64, strict=False)
        if form == "serial":  # Excel's days, which hold no more than whole seconds reliably
            seconds = ((numbers - 25_569) * 86_400).round().set(~_within(numbers, 2e4, 8e4), None)
            return "local", (seconds * 1e6).cast(pl.Int64).cast(_STAMP)
        seconds = numbers.zip_with(numbers < 1e11, numbers / 1000)
        return "utc", (seconds.set(~_within(seconds, 3e8, 5e9), None) * 1e6).cast(pl.Int64).cast(
            _STAMP
        )
    if not re.search("%-?[yYFDs]", form):
        times = text.str.to_time(form, strict=False, cache=False)
        return "time", (times.cast(pl.Int64) // 1000).cast(pl.Duration("us"))
    stamps = text.str.to_datetime(form, time_unit="us", strict=False, cache=False)
    zoned = stamps.dtype != _STAMP or form.lower().endswith(("z", "utc", "gmt"))
    stamps = stamps.dt.replace_time_zone(None)
    # %Y would take a two-digit year as the year 24.
    return "utc" if zoned else "local", stamps.set(~_within(stamps.dt.year(), *_YEARS), None)


def _within(values: pl.Series, low: float, high: float) -> pl.Series:
    return values.is_between(low, high).fill_null(False)


def _form(sample: str, order: Order | None) -> str | None:
    """The strptime format of one value."""
    if re.fullmatch(r"(\d{9,10}|\d{12,13})([.,]\d+)?", sample):
        return "epoch"
    if re.fullmatch(r"\d{5}([.,]\d+)?", sample):
        return "serial"
    if len(sample) > 60 or "%" in sample:
        return None
    if not (found := _TIME.search(sample)):
        return _date_form(sample, order)
    clock = ("%I" if found["half"] else "%H") + ":%M"
    clock += ":%S%.f" if found["fraction"] else ":%S" if found["seconds"] else ""
    clock += re.sub(r"\w+", "%p", found["half"] or "")
    clock += re.sub(r"[+-].*", "%#z", found["zone"] or "")
    before, after = sample[: found.start()], sample[found.end() :]
    if not before and not after:
        return None if found["zone"] else clock
    day = re.sub(r"^[\s,]+|(?:[\s,]+|(?<=\d)T)$", "", before or after)
    if (before and after) or not (form := _date_form(day, order)):
        return None
    return before.replace(day, form) + clock + after.replace(day, form)


def _date_form(day: str, order: Order | None) -> str | None:
    found = re.fullmatch(r"\d{4}([-/.]?)\d{1,2}\1\d{1,2}", day)
    if found and (found[1] or len(day) == 8):
        return found[1].join(("%Y", "%m", "%d"))
    found = re.fullmatch(r"\d{1,2}([-/.])\d{1,2}\1(\d{4}|\d{2})", day)
    if found or re.fullmatch(r"\d{6}", day):
        year = "%Y" if found and len(found[2]) == 4 else "%y"
        if order is None or (order == "ymd" and year == "%Y"):
            return None
        return (found[1] if found else "").join({"d": "%d", "m": "%m", "y": year}[c] for c in order)
    named = rf"(?:(\d{{1,2}})([-/ ]){_MONTH}|{_MONTH} \d{{1,2}})(,? |[-/])(\d{{4}}|\d{{2}})"
    if found := re.fullmatch(named, day, re.IGNORECASE):
        month = "%B" if re.search("[a-zA-Z]{4}", day) else "%b"
        start = f"%d{found[2]}{month}" if found[1] else f"{month} %d"
        return start + found[3] + ("%Y" if len(found[4]) == 4 else "%y")
    return None
