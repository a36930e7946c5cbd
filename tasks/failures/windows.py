"""Which assets there are, and from when to when each was watched."""

from datetime import date

import polars as pl

from tasks.failures.record import FleetLog
from tasks.ingest.failures import ONLY_SITE
from watchbill.errors import InputError, suggest
from watchbill.reliability.levels import too_silent
from watchbill.settings.values import fold

KEY = ["site", "asset"]
_STILL_IN_SERVICE_DAYS = 31  # an end row so near the log's end marks the export, not a retirement


def timed_events(log: FleetLog) -> pl.DataFrame:
    """Adds `t`, in days from the plan's start. A bare date stands for its noon."""
    t = log.days("failed")
    return log.events.with_columns(t=t + 0.5 * ((t % 1 == 0).all() & (pl.col("kind") == "failure")))


def log_end(log: FleetLog, events: pl.DataFrame) -> float:
    if isinstance(until := log.fleet.observed_to, date):
        return min(0.0, (until - log.start).days + 1.0)
    return float(events["t"].to_numpy().max()) if events["t"].count() else 0.0


def asset_windows(log: FleetLog, events: pl.DataFrame) -> pl.DataFrame:
    """A row an asset, or a site's `copies` that never failed.

    Times: `born`, watched from `first` to `last`, and `gone` (infinite while in service). Where the
    log has ages: `start_age`, and `end_age` as last seen, at time `seen`.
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
        last_age=age.max(),
        fleet_size=pl.col("fleet_size").max(),
    )
    assets = _with_listed(log, assets) if log.assets is not None else _with_unfailed(log, assets)
    assets = assets.with_columns(pl.col("copies").fill_null(1), pl.col("failures").fill_null(0))
    if log.fleet.failed and log.fleet.files:
        assets = _in_time(log, assets, events)
    else:
        assets = assets.with_columns(
            born=0.0, first=0.0, last=0.0, gone=float("inf"), guessed=False
        )
    return _in_age(log, assets).sort(KEY) if log.fleet.age else assets.sort(KEY)


def by_site(given: dict, sites: list[str], setting: str) -> list:
    """Each site's value in a setting's table, "*" standing for the rest, or else None."""
    known = {fold(site) for site in sites}
    if stray := [name for name in given if name != "*" and fold(name) not in known]:
        raise InputError(
            f'{setting} names a site "{stray[0]}" that there is not. {suggest(stray[0], sites)}'
        )
    folded = {fold(name): value for name, value in given.items()}
    return [folded.get(fold(site), given.get("*")) for site in sites]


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
        name = absent["asset"][0].replace("\x1f", " ")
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
        sites = sorted(set(listed or named) - {"*"}) or [ONLY_SITE]
        if isinstance(size, int) and len(sites) > 1:
            raise InputError("With several sites, give fleet_size by site, as { North = 40 }.")
        counts = pl.DataFrame({"site": sites, "known": 0, "size": 1.0})
    else:
        counts = (
            assets.group_by("site")
            .agg(known=pl.len(), size=pl.col("fleet_size").max())
            .sort("site")
        )
    if isinstance(size, int | dict):
        given = size if isinstance(size, dict) else {"*": size}
        sizes = pl.Series(by_site(given, counts["site"].to_list(), "fleet_size"), dtype=pl.Float64)
        counts = counts.with_columns(size=sizes.fill_null(counts["size"]))
        if len(over := counts.filter(pl.col("size") < pl.col("known"))):
            raise InputError(
                f'fleet_size is {over["size"][0]:g} for site "{over["site"][0]}", but the log '
                f"names {over['known'][0]} assets there. Raise it, or check asset."
            )
    rest = counts.select(
        "site", asset=pl.lit("\x1f"), copies=pl.col("size").round() - pl.col("known")
    )
    blank = dict.fromkeys(("born", "retired"), pl.lit(None, pl.Float64))
    return pl.concat([assets, rest.filter(pl.col("copies") > 0)], how="diagonal").with_columns(
        **blank
    )


def _in_time(log: FleetLog, assets: pl.DataFrame, events: pl.DataFrame) -> pl.DataFrame:
    """All share the log's span, but for a site or asset that is silent for too long at one end."""
    end, times = log_end(log, events), events["t"].unique().sort()
    begins = times[0] - (times[1] - times[0] if len(times) > 1 else 1.0)
    assets = assets.with_columns(first=begins, last=end, guessed=False)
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
    assets = assets.with_columns(first=first, last=last, born=pl.coalesce(born, first))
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
    end_age = pl.coalesce(stated, "last_age")
    return assets.with_columns(
        start_age=pl.col("start_age").fill_null(0),
        end_age=end_age.fill_null(end_age.median()),  # an asset that never failed is a typical one
        open_ended=stated.is_null() & pl.col("last_age").is_not_null(),
    )


def _refuse(assets: pl.DataFrame, outside: pl.Expr) -> None:
    if len(found := assets.filter(outside)):
        name = (found["asset"][0] or found["site"][0]).replace("\x1f", " ")
        raise InputError(
            f'The asset "{name}" fails outside the window in which it was watched. Correct its '
            "start or end row, observed_to, or the table of assets."
        )
