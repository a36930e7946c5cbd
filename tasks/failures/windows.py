"""Which assets there are, and from when to when each was watched."""

import math
from datetime import date

import polars as pl

from tasks.failures.assets import NAME_GAP
from tasks.failures.fleet_log import FleetLog
from tasks.ingest.failures import ONLY_SITE
from watchbill.errors import InputError, suggest
from watchbill.reliability.levels import too_silent
from watchbill.settings.depot import EVERY_SITE
from watchbill.settings.values import fold
from watchbill.week import Floats

KEY = ["site", "asset"]
_STILL_IN_SERVICE_DAYS = 31  # an end row so near the log's end marks the export, not a retirement
_AGE_GROUPS = 20  # into which assets of unknown age are split


def timed_events(log: FleetLog) -> pl.DataFrame:
    """The log's rows with `t`, in days from the plan's start. A failure's bare date is its noon."""
    t = log.days("failed")
    if log.has_bare_dates:
        t = t + pl.when(kind="failure").then(0.5).otherwise(0.0)
    return log.events.with_columns(t=t)


def spread_failures(log: FleetLog, events: pl.DataFrame) -> pl.DataFrame:
    """The rows that count failures. Bare dates are spread over their day, or they seem a burst."""
    failures = events.filter(pl.col("count") > 0)
    if not log.has_bare_dates:
        return failures
    share_of_day = ((pl.int_range(pl.len()) + 0.5) / pl.len()).over("failed")
    return failures.with_columns(t=log.days("failed") + share_of_day)


def log_end(log: FleetLog, events: pl.DataFrame) -> float:
    """When the watching ended, in days from the plan's start."""
    until = log.fleet.observed_to
    if isinstance(until, date):
        return min(0.0, (until - log.start).days + 1.0)
    last = float(events["t"].to_numpy().max()) if events["t"].count() else 0.0
    return float(math.ceil(last)) if log.has_bare_dates else last


def asset_windows(log: FleetLog, events: pl.DataFrame) -> pl.DataFrame:
    """A row for each asset, or for a site's `copies` that never failed, with when it was watched.

    Times are days from the plan's start: `born`, watched from `first` to `last`, and `gone`
    (infinite while in service). Its rows in the log run from `earliest` to `seen`. Where the log
    has ages, it has a `start_age` if one is stated, and an `end_age` as last seen, if ever.
    """
    kind, t, age = pl.col("kind"), pl.col("t"), pl.col("age")
    assets = events.group_by(KEY, maintain_order=True).agg(
        copies=1.0,
        failures=pl.col("count").sum(),
        opened=t.filter(kind == "start").min(),
        closed=t.filter(kind == "end").max(),
        earliest=t.min(),
        seen=t.max(),
        start_age=age.filter(kind == "start").min(),
        closing_age=age.filter(kind == "end").max(),
        first_age=age.min(),
        last_age=age.max(),
        fleet_size=pl.col("fleet_size").max(),
    )
    assets = _with_listed(log, assets) if log.assets is not None else _with_unfailed(log, assets)
    assets = assets.with_columns(pl.col("copies").fill_null(1), pl.col("failures").fill_null(0))
    if log.dated:
        assets = _with_watched_times(log, assets, events)
    else:
        born = pl.col("born").fill_null(log.ages_day).clip(log.ages_day)
        gone = pl.max_horizontal(pl.col("retired").fill_null(float("inf")), born)
        assets = assets.with_columns(born=born, first=born, last=born, gone=gone, guessed=False)
    if log.fleet.age and log.fleet.has_log:
        assets = _with_end_ages(log, assets)
    return assets.sort(KEY, maintain_order=True)


def value_by_site(values: dict, sites: list[str], setting: str, cure: str = "") -> list:
    """Each site's value in a setting's table, "*" standing for the rest, or else None."""
    known = {fold(site) for site in sites}
    if unknown := [name for name in values if name != EVERY_SITE and fold(name) not in known]:
        raise InputError(
            f'{setting} names an unknown site "{unknown[0]}". {suggest(unknown[0], sites)}{cure}'
        )
    folded = {fold(name): value for name, value in values.items()}
    return [folded.get(fold(site), values.get(EVERY_SITE)) for site in sites]


def _with_listed(log: FleetLog, assets: pl.DataFrame) -> pl.DataFrame:
    """All the assets of the fleet's table, with what the log's `assets` say of each."""
    assert log.assets is not None
    spelling_in_log = {fold(site): site for site in assets["site"]}
    listed = log.assets.select(
        pl.col("site").str.to_lowercase().replace_strict(spelling_in_log, default=pl.col("site")),
        "asset",
        born=log.days("in_service"),
        listed_from=log.days("watched_from"),
        retired=log.days("retired"),
        listed_start="start_age",
        listed_age="age",
    )
    absent = assets.join(listed, on=KEY, how="anti")
    if len(absent):
        name = absent["asset"][0].replace(NAME_GAP, " ")
        raise InputError(f'{log.fleet.assets} lacks the asset "{name}" of the log. Add it there.')
    return listed.join(assets, on=KEY, how="left").with_columns(
        opened=pl.coalesce("opened", "listed_from"),
        start_age=pl.coalesce("start_age", "listed_start"),
        closing_age=pl.max_horizontal("closing_age", "listed_age"),
    )


def _with_unfailed(log: FleetLog, assets: pl.DataFrame) -> pl.DataFrame:
    """Add a row for each site's assets that the log never names, counted in `copies`.

    Also adds the columns `born`, set only at a site that opens late, and `retired`, all null.
    """
    sites = _sites_of_log(log, assets) if log.fleet.has_log else _sites_without_log(log)
    sites = _with_stated_sizes(log, sites)
    unfailed = sites.select(
        "site", asset=pl.lit(NAME_GAP), copies=pl.col("size").round() - pl.col("known")
    ).filter(pl.col("copies") > 0)
    openings = _late_openings(log, sites.filter(known=0)["site"].to_list())
    born = pl.col("site").replace_strict(openings, default=None, return_dtype=pl.Float64)
    return pl.concat([assets, unfailed], how="diagonal").with_columns(
        born=born, retired=pl.lit(None, pl.Float64)
    )


def _sites_of_log(log: FleetLog, assets: pl.DataFrame) -> pl.DataFrame:
    """A row for each site: the assets that are `known` from the log, and any `size` in it."""
    logged = (
        assets.group_by("site").agg(known=pl.len(), size=pl.col("fleet_size").max()).sort("site")
    )
    names = _sites_beyond_the_log(log, logged["site"].to_list())
    others = pl.DataFrame({"site": names}, {"site": pl.String}).with_columns(known=0, size=1.0)
    return pl.concat([logged, others], how="vertical_relaxed")


def _sites_without_log(log: FleetLog) -> pl.DataFrame:
    """A row for each site of the utilisation table, or else of fleet_size, with one asset each."""
    size = log.fleet.fleet_size
    names = log.usage["site"].drop_nulls().unique().to_list() if log.usage is not None else []
    if not names and isinstance(size, dict):
        names = list(size)
    sites = sorted(set(names) - {EVERY_SITE}) or [ONLY_SITE]
    if isinstance(size, int) and len(sites) > 1:
        raise InputError("With several sites, give fleet_size by site, as { North = 40 }.")
    return pl.DataFrame({"site": sites, "known": 0, "size": 1.0})


def _with_stated_sizes(log: FleetLog, sites: pl.DataFrame) -> pl.DataFrame:
    """Put the numbers in fleet_size into the sites' `size`. Refuse one below the `known` assets."""
    size = log.fleet.fleet_size
    if not isinstance(size, int | dict):
        return sites
    stated = size if isinstance(size, dict) else {EVERY_SITE: size}
    sizes = pl.Series(
        value_by_site(stated, sites["site"].to_list(), "fleet_size"), dtype=pl.Float64
    )
    sites = sites.with_columns(size=sizes.fill_null(sites["size"]))
    too_small = sites.filter(pl.col("size") < pl.col("known"))
    if len(too_small):
        site = too_small.row(0, named=True)
        raise InputError(
            f'fleet_size is {site["size"]:g} for site "{site["site"]}", but the log names '
            f"{site['known']} assets there. Raise it, or check asset."
        )
    return sites


def _sites_beyond_the_log(log: FleetLog, sites: list[str]) -> list[str]:
    """The sites that the settings name and the log does not, as they are new or never failed.

    Only a list that has all of the log's `sites` is trusted to be free of misspellings.
    """
    fleet, known = log.fleet, {fold(site) for site in sites}
    named = list(fleet.fleet_size) if isinstance(fleet.fleet_size, dict) else []
    if not named and log.usage is not None and (fleet.clock == "fleet" or not fleet.asset):
        named = log.usage["site"].drop_nulls().unique().sort().to_list()
    if not (fleet.site and known <= {fold(site) for site in named}):
        return []
    return [site for site in named if site != EVERY_SITE and fold(site) not in known]


def _late_openings(log: FleetLog, sites: list[str]) -> dict[str, float]:
    """The day on which each of these sites opens, if the utilisation table begins late for it."""
    if log.usage is None:
        return {}
    firsts = log.usage.group_by("site").agg(t=log.days("first").min())
    late = firsts.filter(pl.col("t") > pl.col("t").min()).rows()
    openings = {fold(name): day for name, day in late}
    return {site: openings[fold(site)] for site in sites if fold(site) in openings}


def _with_watched_times(log: FleetLog, assets: pl.DataFrame, events: pl.DataFrame) -> pl.DataFrame:
    """Add when each asset was `born`, `first` and `last` watched, and `gone`, in a dated log.

    All share the log's span, unless their dates are stated, or they or their site are silent for
    too long at one end.
    """
    end = log_end(log, events)
    times = events["t"].unique().sort()
    begins = times[0] - (times[1] - times[0] if len(times) > 1 else 1.0)  # one gap before the first
    if log.has_bare_dates:
        begins = min(math.ceil(begins), math.floor(times[0]))
    assets = assets.with_columns(first=float(begins), last=end, guessed=False)
    for key in (["site"], KEY):
        assets = _without_silent_ends(log, assets, events, key)

    born, first, last = pl.col("born"), pl.col("first"), pl.col("last")
    # A listed date of entry is believed where it falls inside the log, or shortly before it.
    three_gaps = 3 * (times[-1] - times[0]) / len(times)
    watched_from = pl.coalesce(
        "opened",
        pl.when(born > begins - three_gaps).then(born),
        pl.when(born.is_null()).then(first),
        begins,
    )
    assets = assets.with_columns(
        first=watched_from,
        last=pl.min_horizontal(pl.coalesce("closed", "retired", last), end),
        born=pl.coalesce(born, watched_from),
        entry_known=born.is_not_null(),
    )
    too_early = pl.col("earliest") < pl.max_horizontal(born, first)
    _refuse_outside_window(assets, too_early | (pl.col("seen") > last + 1))
    # An end of watching near the log's end marks the export, not a retirement, unless guessed.
    grace_days = pl.when("guessed").then(0).otherwise(_STILL_IN_SERVICE_DAYS)
    left_service = pl.when(last < end - grace_days).then(last)
    return assets.with_columns(
        last=pl.max_horizontal(last, "seen", pl.min_horizontal(first, end)),
        gone=pl.max_horizontal(pl.coalesce("retired", left_service, float("inf")), "seen"),
    )


def _without_silent_ends(
    log: FleetLog, assets: pl.DataFrame, events: pl.DataFrame, key: list[str]
) -> pl.DataFrame:
    """Move `first` and `last` in, for each site or asset that is silent for too long at that end.

    `key` says whether sites or assets are judged. An end that is set so is marked as `guessed`.
    """
    times = pl.col("t").unique().sort()
    activity = events.group_by(key).agg(
        first_row=times.first(),
        last_row=times.last(),
        rows=times.len(),
        longest_gap=times.diff().max(),
        first_gap=times.diff().drop_nulls().first(),
    )
    joined = assets.join(activity, on=key, how="left", maintain_order="left")

    def numbers(column: str) -> Floats:
        return joined[column].fill_null(0).to_numpy().astype(float)

    def is_too_long(silence: Floats) -> pl.Series:
        busy_span = numbers("last_row") - numbers("first_row")
        return pl.Series(
            too_silent(silence.clip(0), busy_span, numbers("rows"), numbers("longest_gap"))
        )

    starts_late = is_too_long(numbers("first_row") - numbers("first"))
    ends_early = is_too_long(numbers("last") - numbers("last_row"))
    ends_early &= log.assets is None  # a table of assets says which are retired
    return joined.with_columns(
        first=pl.when(starts_late)
        .then(pl.col("first_row") - pl.col("first_gap"))
        .otherwise("first"),
        last=pl.when(ends_early).then("last_row").otherwise("last"),
        guessed=pl.col("guessed") | (pl.lit(ends_early) & pl.col("closed").is_null()),
    ).select(assets.columns)


def _with_end_ages(log: FleetLog, assets: pl.DataFrame) -> pl.DataFrame:
    """Add each asset's `end_age`, and `open_ended` where that is only its last reading.

    A row of copies whose age is unknown is split into groups, so that they can get unlike ages.
    """
    until = log.fleet.observed_to if isinstance(log.fleet.observed_to, float) else None
    stated = pl.coalesce("closing_age", pl.lit(until, pl.Float64))
    _refuse_outside_window(assets, pl.col("last_age") > stated)
    is_yet_to_enter = (pl.col("born") > log.ages_day) & pl.col("last_age").is_null()
    assets = assets.with_columns(
        end_age=pl.when(is_yet_to_enter)
        .then(pl.coalesce("closing_age", "start_age", 0.0))
        .otherwise(pl.coalesce(stated, "last_age")),
        open_ended=stated.is_null() & pl.col("last_age").is_not_null(),
    )
    unknown = pl.col("end_age").is_null()
    if not log.fleet.failed and assets.select(unknown.any() & stated.is_null().all()).item():
        raise InputError(
            "Nothing says how long the assets that never failed have run. Set observed_to to the "
            "age that they have reached, or give each one's age in the table of assets."
        )
    groups = pl.when(unknown).then(pl.col("copies").clip(1, _AGE_GROUPS)).otherwise(1)
    assets = assets.with_columns(groups=groups, group=pl.int_ranges(groups.cast(pl.Int64)))
    # This division shares the copies out among the groups in whole numbers that keep their sum.
    return assets.explode("group", empty_as_null=False).with_columns(
        copies=(pl.col("copies") + pl.col("group")) // pl.col("groups")
    )


def _refuse_outside_window(assets: pl.DataFrame, outside: pl.Expr) -> None:
    """Raise an error that names the first asset for which `outside` holds, if there is one."""
    wrong = assets.filter(outside)
    if len(wrong):
        name = (wrong["asset"][0] or wrong["site"][0]).replace(NAME_GAP, " ")
        raise InputError(
            f'The asset "{name}" fails outside the window in which it was watched. Correct its '
            "start or end row, observed_to, or the table of assets."
        )
