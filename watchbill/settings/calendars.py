"""Public holidays, by the calendar that `holidays` under [history] names."""

import datetime as dt
from functools import cache
from typing import Any

from watchbill.errors import InputError, suggest

_SAMPLE_YEARS = (2024, 2025)  # fixed, so that a calendar is judged alike in every run
_MANY_DAYS_A_YEAR = 3


def holiday_names(calendar: str | None, years: list[int]) -> dict[dt.date, str]:
    """The public holidays of these years by date, in a calendar such as "IE" or "US-CA"."""
    if calendar is None:
        return {}
    return dict(_calendar(*_country_and_region(calendar), years))


@cache
def region_wanting(calendar: str | None) -> str | None:
    """A warning to name a region, if the national calendar misses regional holidays; else None.

    It is given where every region has further holidays, or the regions have many on average.
    """
    if calendar is None:
        return None
    country, region = _country_and_region(calendar)
    national = _calendar(country, None, _SAMPLE_YEARS)
    if region or not national.subdivisions:
        return None
    # By region: how many of its holidays in the sample years the national calendar lacks.
    lacking = {
        code: len(_calendar(country, code, _SAMPLE_YEARS).keys() - national.keys())
        for code in national.subdivisions
    }
    a_year = sum(lacking.values()) / len(lacking) / len(_SAMPLE_YEARS)
    if not all(lacking.values()) and a_year < _MANY_DAYS_A_YEAR:
        return None
    return (
        f'holidays = "{calendar}" leaves out the regions\' own holidays, about {a_year:.0f} a '
        "year, which are then planned as ordinary days. Name your region under [history]. "
        + suggest("", (f"{country}-{code}" for code in lacking))
    )


def _country_and_region(calendar: str) -> tuple[str, str | None]:
    """Split a calendar's name such as "us-ca" into its checked parts: ("US", "CA")."""
    country, _, region = map(str.strip, calendar.partition("-"))
    country = country.upper()
    try:
        national = _calendar(country, None, ())
    except NotImplementedError:
        raise InputError(
            f'"{calendar}" is not a known calendar. Use an ISO country code such as "IE", or one '
            'with a region such as "US-CA".'
        ) from None
    regions = (*national.subdivisions, *national.subdivisions_aliases)
    spellings = {name.casefold(): name for name in reversed(regions)}
    if region and region.casefold() not in spellings:
        hint = suggest(calendar, [country, *(f"{country}-{name}" for name in regions)])
        raise InputError(
            f'"{calendar}" is not a known calendar: {country} has no such region. {hint}'
        )
    return country, spellings.get(region.casefold())


def _calendar(country: str, region: str | None, years: list[int] | tuple[int, ...]) -> Any:
    """The `holidays` package's calendar for these years: a mapping of date to English name."""
    import holidays  # slow to import, and most commands never need it

    return holidays.country_holidays(country, subdiv=region, years=years, language="en_US")
