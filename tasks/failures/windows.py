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

KEY = ["site", "asset"]
_STILL_IN_SERVICE_DAYS = 31  # an end row so near the log's end marks the export, not a retirement
_AGE_GROUPS = 20  # into which assets of unknown age are split


def timed_events(log: FleetLog) -> pl.DataFrame:
    """Adds `t`, in days from the plan's start. A bare date stands for its noon."""
    t = log.days("failed")
    return log.events.with_columns(t=t + 0.5 * _bare_dates(log) * (pl.col("kind") == "failure"))


def spread_failures(log: FleetLog, events: pl.DataFrame) -> pl.DataFrame:
    """Failures with a bare date are spaced through their day, or they would pass for a burst."""
    failures = events.filter(pl.col("count") > 0)
    place = ((pl.int_range(pl.len()) + 0.5) / pl.len()).over("failed")
    return failures.with_columns(t=log.days("failed") + place) if _bare_dates(log) else failures


def _bare_dates(log: FleetLog) -> bool:
    failed = log.events["failed"].drop_nulls()
    return bool(len(failed)) and (failed == failed.dt.truncate("1d")).all()


def log_end(log: FleetLog, events: pl.DataFrame) -> float:
    if isinstance(until := log.fleet.observed_to, date):
        return min(0.0, (until - log.start).days + 1.0)
    last = float(events["t"].to_numpy().max()) if events["t"].count() else 0.0
    return float(math.ceil(last)) if _bare_dates(log) else last


def asset_windows(log: FleetLog, events: pl.DataFrame) -> pl.DataFrame:
    """A row an asset, or a site's `copies` that never failed.

    Times: `born`, watched from `first` to `last`, and `gone` (infinite while in service). Where the
    log has ages: `start_age` if stated, and `end_age` as last seen, at time `seen`, if ever.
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
        assets = _in_time(log, assets, events)
    else:
        born = pl.col("born").fill_null(log.ages_day).clip(log.ages_day)
        gone = pl.max_horizontal(pl.col("retired").fill_null(float("inf")), born)
        assets = assets.with_columns(born=born, first=born, last=born, gone=gone, guessed=False)
    if log.fleet.age and log.fleet.files:
        assets = _in_age(log, assets)
    return assets.sort(KEY, maintain_order=True)


def by_site(given: dict, sites: list[str], setting: str, cure: str = "") -> list:
    """Each site's value in a setting's table, "*" standing for the rest, or else None."""
    known = {fold(site) for site in sites}
    if stray := [name for name in given if name != EVERY_SITE and fold(name) not in known]:
        raise InputError(
            f'{setting} names an unknown site "{stray[0]}". {suggest(stray[0], sites)}{cure}'
        )
    folded = {fold(name): value for name, value in given.items()}
    return [folded.get(fold(site), given.get(EVERY_SITE)) for site in sites]


def _with_listed(log: FleetLog, assets: pl.DataFrame) -> pl.DataFrame:
    assert log.assets is not None
    spelt = {fold(site): site for site in assets["site"]}
    listed = log.assets.select(
        pl.col("site").str.to_lowercase().replace_strict(spelt, default=pl.col("site")),
        "asset",
        born=log.days("in_service"),
        listed_from=log.days("watched_from"),
        retired=log.days("retired"),
        listed_start="start_age",
        listed_age="age",
    )
    if len(absent := assets.join(listed, on=KEY, how="anti")):
        name = absent["asset"][0].replace(NAME_GAP, " ")
        raise InputError(f'{log.fleet.assets} lacks the asset "{name}" of the log. Add it there.')
    return listed.join(assets, on=KEY, how="left").with_columns(
        opened=pl.coalesce("opened", "listed_from"),
        start_age=pl.coalesce("start_age", "listed_start"),
        closing_age=pl.max_horizontal("closing_age", "listed_age"),
    )


def _with_unfailed(log: FleetLog, assets: pl.DataFrame) -> pl.DataFrame:
    size = log.fleet.fleet_size
    if not log.fleet.files:
        named = size if isinstance(size, dict) else {}
        listed = log.usage["site"].drop_nulls().unique().to_list() if log.usage is not None else []
        sites = sorted(set(listed or named) - {EVERY_SITE}) or [ONLY_SITE]
        if isinstance(size, int) and len(sites) > 1:
            raise InputError("With several sites, give fleet_size by site, as { North = 40 }.")
        counts = pl.DataFrame({"site": sites, "known": 0, "size": 1.0})
    else:
        counts = (
            assets.group_by("site")
            .agg(known=pl.len(), size=pl.col("fleet_size").max())
            .sort("site")
        )
        new = {"site": _sites_beyond_the_log(log, counts["site"].to_list())}
        added = pl.DataFrame(new, {"site": pl.String}).with_columns(known=0, size=1.0)
        counts = pl.concat([counts, added], how="vertical_relaxed")
    if isinstance(size, int | dict):
        given = size if isinstance(size, dict) else {EVERY_SITE: size}
        sizes = pl.Series(by_site(given, counts["site"].to_list(), "fleet_size"), dtype=pl.Float64)
        counts = counts.with_columns(size=sizes.fill_null(counts["size"]))
        if len(over := counts.filter(pl.col("size") < pl.col("known"))):
            raise InputError(
                f'fleet_size is {over["size"][0]:g} for site "{over["site"][0]}", but the log '
                f"names {over['known'][0]} assets there. Raise it, or check asset."
            )
    rest = counts.select(
        "site", asset=pl.lit(NAME_GAP), copies=pl.col("size").round() - pl.col("known")
    )
    opens = _openings(log, counts.filter(known=0)["site"].to_list())
    born = pl.col("site").replace_strict(opens, default=None, return_dtype=pl.Float64)
    return pl.concat([assets, rest.filter(pl.col("copies") > 0)], how="diagonal").with_columns(
        born=born, retired=pl.lit(None, pl.Float64)
    )


def _sites_beyond_the_log(log: FleetLog, sites: list[str]) -> list[str]:
    """New, or never failed. Only a list that has all of the log's sites is free of misspellings."""
    fleet, known = log.fleet, {fold(site) for site in sites}
    named = list(fleet.fleet_size) if isinstance(fleet.fleet_size, dict) else []
    if not named and log.usage is not None and (fleet.clock == "fleet" or not fleet.asset):
        named = log.usage["site"].drop_nulls().unique().sort().to_list()
    if not (fleet.site and known <= {fold(site) for site in named}):
        return []
    return [site for site in named if site != EVERY_SITE and fold(site) not in known]


def _openings(log: FleetLog, sites: list[str]) -> dict[str, float]:
    """Of these sites with no rows, when those open that the utilisation table begins late."""
    if log.usage is None:
        return {}
    firsts = log.usage.group_by("site").agg(t=log.days("first").min())
    late = firsts.filter(pl.col("t") > pl.col("t").min()).rows()
    return {site: t for site in sites for name, t in late if fold(name) == fold(site)}


def _in_time(log: FleetLog, assets: pl.DataFrame, events: pl.DataFrame) -> pl.DataFrame:
    """All share the log's span, but for a site or asset that is silent for too long at one end."""
    end, times = log_end(log, events), events["t"].unique().sort()
    begins = times[0] - (times[1] - times[0] if len(times) > 1 else 1.0)
    if _bare_dates(log):
        begins = min(math.ceil(begins), math.floor(times[0]))
    assets = assets.with_columns(first=float(begins), last=end, guessed=False)
    first, last = pl.col("first"), pl.col("last")
    for key in (["site"], KEY):
        t = pl.col("t").unique().sort()
        own = events.group_by(key).agg(
            a=t.first(),
            z=t.last(),
            n=t.len(),
            gap=t.diff().max(),
            lead=t.diff().drop_nulls().first(),
        )
        rows = assets.join(own, on=key, how="left", maintain_order="left")
        a, z, n, gap = (
            rows[name].fill_null(0).to_numpy().astype(float) for name in ("a", "z", "n", "gap")
        )
        late = pl.Series(too_silent((a - rows["first"].to_numpy()).clip(0), z - a, n, gap))
        early = pl.Series(too_silent((rows["last"].to_numpy() - z).clip(0), z - a, n, gap))
        early &= log.assets is None  # the list says which are retired
        assets = rows.with_columns(
            first=pl.when(late).then(pl.col("a") - pl.col("lead")).otherwise(first),
            last=pl.when(early).then("z").otherwise(last),
            guessed=pl.col("guessed") | (pl.lit(early) & pl.col("closed").is_null()),
        ).select(assets.columns)
    # A listed date of entry is believed where it falls inside the log, or shortly before it.
    born = pl.col("born")
    lead = 3 * (times[-1] - times[0]) / len(times)
    first = pl.coalesce(
        "opened",
        pl.when(born > begins - lead).then(born),
        pl.when(born.is_null()).then(first),
        begins,
    )
    last = pl.min_horizontal(pl.coalesce("closed", "retired", last), end)
    assets = assets.with_columns(
        first=first, last=last, born=pl.coalesce(born, first), entry_known=born.is_not_null()
    )
    outside = (pl.col("earliest") < pl.max_horizontal("born", "first")) | (
        pl.col("seen") > pl.col("last") + 1
    )
    _refuse(assets, outside)
    ended = pl.when(pl.col("last") < end - _STILL_IN_SERVICE_DAYS * ~pl.col("guessed")).then("last")
    return assets.with_columns(
        last=pl.max_horizontal("last", "seen", pl.min_horizontal("first", end)),
        gone=pl.max_horizontal(pl.coalesce("retired", ended, float("inf")), "seen"),
    )


def _in_age(log: FleetLog, assets: pl.DataFrame) -> pl.DataFrame:
    until = log.fleet.observed_to if isinstance(log.fleet.observed_to, float) else None
    stated = pl.coalesce("closing_age", pl.lit(until, pl.Float64))
    _refuse(assets, pl.col("last_age") > stated)
    to_come = (pl.col("born") > log.ages_day) & pl.col("last_age").is_null()
    assets = assets.with_columns(
        end_age=pl.when(to_come)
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
    return assets.explode("group", empty_as_null=False).with_columns(
        copies=(pl.col("copies") + pl.col("group")) // pl.col("groups")
    )


def _refuse(assets: pl.DataFrame, outside: pl.Expr) -> None:
    if len(found := assets.filter(outside)):
        name = (found["asset"][0] or found["site"][0]).replace(NAME_GAP, " ")
        raise InputError(
            f'The asset "{name}" fails outside the window in which it was watched. Correct its '
            "start or end row, observed_to, or the table of assets."
        )
