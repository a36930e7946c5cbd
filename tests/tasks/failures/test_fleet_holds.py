"""Plans on failures that come in batches, seasons and steps, judged by a plain simulation."""

import heapq
from collections import deque
from datetime import date, datetime, timedelta

import numpy as np
import pytest

from tasks.failures.ageing import Ageing
from tasks.failures.fit import fit_fleet
from tasks.failures.fleet_log import FleetChange, load_fleet
from tasks.failures.support import plan_support
from tasks.failures.whatif import FleetScenario, try_fleet
from tasks.publish.fleet_words import COST_TABLES, advice_in_words, fleet_cost_in_words

END = datetime(2024, 7, 1)
LOG = 'site = "Site"\nfailed = "Failed"\nmonths = 3\n'
DEPOT = "[failures.pumps.depot]\n"


def failures(days, rate, size, seed, shape=lambda t: 1, sites=("North",)):
    """(day, site) of each. Batches have a geometric size, and each is at one site."""
    random = np.random.default_rng(seed)
    times = np.sort(random.uniform(0, days, random.poisson(3 * days * rate / size)))
    times = times[3 * random.random(len(times)) < shape(times)]
    sizes = random.geometric(1 / size, len(times))
    return list(
        zip(times.repeat(sizes), random.choice(sites, len(times)).repeat(sizes), strict=True)
    )


def rows(found, days, repair=None):
    random, made = np.random.default_rng(9), []
    for day, site in found:
        failed = END - timedelta(minutes=round(1440 * (days - day)) + 1)
        made.append({"Site": site, "Failed": failed})
        if repair:
            back = failed + timedelta(minutes=round(1440 * random.exponential(repair)))
            made[-1]["Back"] = back if back < END else ""
    return made


def short_share(found, repair, repairers, stock, journey=0.0):
    """Each site's share of the time spent waiting. `stock` has the key "depot" too."""
    random, free = np.random.default_rng(1), [0.0] * repairers
    events = [(day, "failed", site) for day, site in found]
    for day, _ in found:
        done = max(day + journey, heapq.heappop(free)) + random.exponential(repair)
        heapq.heappush(free, done)
        events.append((done, "repaired", ""))
    heapq.heapify(events)
    shelf, asked, short, last = dict(stock), deque(), dict.fromkeys(stock, 0.0), 0.0
    while (event := heapq.heappop(events))[0] < found[-1][0]:
        now, what, site = event
        for own in short:
            short[own] += (now - last) * (shelf[own] < 0)
        last = now
        shelf[site or "depot"] += -1 if what == "failed" else 1
        asked += [site] * (what == "failed")
        while asked and shelf["depot"]:
            shelf["depot"] -= 1
            heapq.heappush(events, (now + journey, "shipped", asked.popleft()))
    return {site: time / last for site, time in short.items() if site != "depot"}


def last_month(plan):
    stock = dict(plan["spares"].filter(month=3).select("site", "spares").rows())
    return plan["depot_month"]["repairers"][-1], stock


@pytest.mark.parametrize(("rate", "repair", "seed"), [(1, 5, 0), (4, 3, 1), (0.5, 2, 2)])
def test_spares_for_batches_run_out_as_often_as_was_asked(fleet, rate, repair, seed):
    log = rows(failures(1460, rate, 4, seed), 1460)
    plan = fleet(f'{LOG}{DEPOT}repair_time = "{repair}d"', [log])
    [risk] = short_share(failures(3650, rate, 4, seed + 10), repair, *last_month(plan)).values()
    assert 0.01 <= risk <= 0.08 and plan["depot_month"]["from_log"].all()


def test_and_do_so_against_the_logs_own_downtime_with_or_without_a_queue(fleet):
    plan = fleet(f'repaired = "Back"\n{LOG}', [rows(failures(1460, 2, 4, 3), 1460, repair=4)])
    repairers, stock = last_month(plan)
    for staff in (repairers, 1000):
        assert 0.01 <= short_share(failures(3650, 2, 4, 13), 4, staff, stock)["North"] <= 0.08


def test_a_batch_stays_at_its_site_through_transit_and_shipping(fleet):
    sites = ("North", "North", "South", "West")
    settings = f'{LOG}{DEPOT}repair_time = "2d"\ntransit = "3d"\ntransit_law = "fixed"'
    plan = fleet(settings, [rows(failures(1460, 3, 4, 4, sites=sites), 1460)])
    found = short_share(failures(14_600, 3, 4, 14, sites=sites), 2, *last_month(plan), journey=3)
    promised = dict(plan["spares"].filter(month=3, is_depot=False).select("site", "risk").rows())
    assert found == pytest.approx(promised, abs=0.025) and 0.01 <= max(found.values()) <= 0.08


@pytest.mark.parametrize("seed", range(3))
def test_single_failures_get_at_most_a_spare_more_than_their_known_law(fleet, seed):
    log, depot = rows(failures(1095, 1, 1, seed), 1095), f'{DEPOT}repair_time = "5d"'
    fitted = fleet(LOG + depot, [log])
    law = fitted["failure_fit"].row(0, named=True)
    known = fleet(f"k = {law['k']}\nbeta = {law['beta']}\n{LOG}{depot}", [log])
    spares = [sum(last_month(plan)[1].values()) for plan in (fitted, known)]
    assert spares[0] <= spares[1] + 1 and not fitted["depot_month"]["from_log"].any()
    assert law["forecast_method"] == "steady"


def test_a_season_is_forecast_and_no_trend_is_claimed(fleet):
    def shape(day):  # the log ends on 1 July, and the peak is half a year on
        return 1 - 0.6 * np.cos(2 * np.pi * (day - 1000) / 365.25)

    plan = fleet('failed = "Failed"', [rows(failures(1000, 3, 1, 0, shape), 1000)])
    fit, months = plan["failure_fit"].row(0, named=True), plan["failure_forecast"]
    middles = 1000 + months["days"].cum_sum().to_numpy() - 15
    errors = (months["failures"] / months["days"]).to_numpy() / (3 * shape(middles)) - 1
    assert np.abs(errors).mean() < 0.06  # a flat rate would be off by 0.5
    assert "season" in fit["forecast_method"] and fit["trend"] == "steady"
    assert (
        "no trend with age is claimed" in fit["verdict"]
        and "a season that peaks in" in fit["verdict"]
    )


@pytest.mark.parametrize("step", [0.5, 2.0])
def test_after_a_step_the_new_rate_is_forecast(fleet, step):
    log = rows(failures(900, 3, 1, 1, lambda day: np.where(day > 750, step, 1)), 900)
    plan = fleet('failed = "Failed"', [log])
    fit = plan["failure_fit"].row(0, named=True)
    assert plan["failure_forecast"]["failures"].sum() == pytest.approx(365 * 3 * step, rel=0.12)
    assert fit["forecast_method"] == "steady+step" and "in about January 2024" in fit["verdict"]


def test_a_gap_in_the_watching_is_no_lull(fleet):
    log = rows(failures(400, 8, 1, 2, lambda day: (day < 330) | (day > 370)), 400)
    plan = fleet('failed = "Failed"', [log])
    assert plan["failure_forecast"]["failures"].sum() == pytest.approx(365 * 8, rel=0.08)


def test_a_small_fleet_with_no_spares_is_the_machine_repair_queue(fleet):
    law = 'k = 0.5\nbeta = 1\nusage_per_month = 30\nmonth_length = "30d"\nfleet_size = 3\n'
    plan = fleet(
        f'{law}{DEPOT}repair_time = "1d"\nrepairers = 1\n[failures.pumps.spares]\nstock = 0'
    )
    last = plan["depot_distribution"].filter(month=12)["p_in_depot"]
    assert last.to_list() == pytest.approx(np.array([4, 6, 6, 3]) / 19, abs=1e-6)
    said = advice_in_words(plan["fleet_advice"].row(0, named=True))[0]
    assert "far too small" in said and "No stock meets the target" in said


def test_a_peak_gets_short_term_capacity_and_the_rest_permanent_repairers(fleet):
    use = "month,hours\n" + "".join(f"{n},{600 if n == 5 else 300}\n" for n in range(1, 13))
    settings = f"""k = 0.1\nbeta = 1\nutilisation = "use.csv"\nmonth_length = "28d"\n{DEPOT}
repair_time = "16h"\nhours_per_week = 40\ncost = 4000\nemployed = 3
overtime = {{ cost = 35, limit = 10 }}\nadded_shift = {{ cost = 6000, limit = 2 }}
subcontract = {{ cost = 900, limit = 20 }}"""
    plan = fleet(settings, use=use)
    # 30 repairs of 16 hours are 3 repairers' work, so 4 are under 0.8; the peak needs 8.
    usual, peak = (plan["depot_capacity"].row(n, named=True) for n in (0, 4))
    assert (usual["permanent"], usual["hired"], usual["cost"]) == (4, 1, 16_000)
    found = [peak[name] for name in ("overtime_hours", "added_shift", "subcontracted", "cost")]
    assert found == [160, 2, 7.5, 16_000 + 160 * 35 + 12_000 + 7.5 * 900]
    rows = {name: plan[name].to_dicts() for name in COST_TABLES[1:]}
    [advice], mix = rows["fleet_advice"], rows["depot_capacity"]
    assert "part of the work in 1 later month" in advice_in_words(advice, mix)[1]
    assert advice_in_words(advice, mix[4:])[1].endswith(
        "also needs 160 hours of overtime and 2 repairers on an added shift and 8 repairs sent out."
    )
    # A month that needs more than the permanent repairers is not priced at their plain pay.
    pay = {"plan": "recommended", "currency": "EUR", "cost": 4000, "on_costs": 0}
    pay |= {"cost_over_recommended": None, "cost_of_a_point": None}
    [said] = fleet_cost_in_words(rows | {"plan_cost": [pay], "depot_capacity": mix[4:]})
    assert "EUR 40,350 in the first month, and EUR 152,350 over" in said
    # With no mix: 4 repairers for 44 weeks and 8 for 4, at 1,000 a week each.
    said = fleet_cost_in_words(rows | {"plan_cost": [pay], "depot_capacity": []})
    assert said[1] == "Over the plan's 12 months they cost EUR 208,000."
    posts = advice_in_words(advice | {"hours_per_week": 168})[1]
    assert "If it counts people, set hours_per_week" in posts
    assert "weekend_uncovered" not in plan["warnings"]


def test_a_whatif_prices_the_repairers_and_can_have_fewer_than_are_employed(new_folder):
    law = 'k = 1\nbeta = 1\nusage_per_month = 280\nmonth_length = "28d"\nmonths = 1\n'
    project = new_folder(
        '[money]\ncurrency = "EUR"\nhourly = 20\non_costs = 0.25',
        source=f'[failures.pumps]\n{law}{DEPOT}repair_time = "1h"\nhours_per_week = 40\n',
        shifts="",
    ).load_with_warehouse()
    # 70 hours of repairs a week take 3 repairers under 0.8. Each costs 4 x 40 x 25 = 4,000.
    base, busier, kept = try_fleet(project, "pumps", FleetScenario(FleetChange(1.5)), END.date())
    found = [(row["money"], row["money_change"]) for row in (base, busier, kept)]
    assert found == [(12_000, 0), (16_000, 4_000), (12_000, 0)]
    settings = {"depot.cost": 5000, "depot.employed": 3}
    asked = FleetScenario(FleetChange(), repairers=-1, settings=settings)
    _, fewer = try_fleet(project, "pumps", asked, END.date())
    assert (fewer["repairers"], fewer["permanent"], fewer["money"]) == (2, 2, 10_000)
    # A weekend brings 20 failures, and about two units are in repair at a time.
    ageing = Ageing(load_fleet(project, "pumps", END.date()))
    plan_support(ageing, fit_fleet(ageing))
    assert "weekend_uncovered" in ageing.doubts


@pytest.mark.long
def test_a_backfill_publishes_what_a_plain_count_gives_and_whatif_answers(new_project):
    source = (
        f'[failures.pumps]\nfiles = "logs/*.csv"\nrepaired = "Back"\n{LOG}{DEPOT}repairers = 60\n'
    )
    project = new_project("[failures.pumps.spares]\nowned = 5", source=source, shifts="")
    log = rows(failures(900, 2, 4, 5), 900, repair=4)
    project.write_log("log.csv", log)
    said = project.run("backfill", date(2024, 1, 1), date(2024, 1, 1)).out
    assert "The first month of each plan, replayed" in said
    failed, back = (np.array([r[n] or END for r in log], "M8[m]") for n in ("Failed", "Back"))
    months = project.query(
        "SELECT d.*, actual_risk FROM depot_backtest d JOIN spares_backtest USING (month) ORDER "
        "BY month"
    )
    for month, stop in zip(months, ("2024-02", "2024-03", "2024-04"), strict=True):
        moments = np.arange(np.datetime64(month["month_start"], "m"), np.datetime64(stop, "m"), 5)
        down = ((failed <= moments[:, None]) & (moments[:, None] < back)).sum(axis=1)
        came = (failed >= moments[0]) & (failed <= moments[-1] + 4)
        assert month["actual_risk"] == pytest.approx((down > month["spares"]).mean(), abs=0.002)
        assert month["hindsight_spares"] == np.quantile(down, 0.95, method="inverted_cdf")
        assert (month["failures"], month["actual_waiting"]) == (came.sum(), 0)
        days = (back - failed)[came].mean() / np.timedelta64(1, "D")
        assert month["actual_turnaround_days"] == pytest.approx(days, abs=0.001)
        assert month["actual_in_depot"] == pytest.approx(down.mean(), abs=0.01)
    again = project.run("backtest", "--format", "json")
    assert again.rows[0]["plans"] == 1 and "replayed" not in again.err
    page = (project.root / "published/report.html").read_text("utf-8")
    assert (
        f"Buy {months[0]['spares'] - 5} spares" in page
        and "In the first month of 1 past plan" in page
    )

    def whatif(*options):
        return project.run("whatif", *options, "--format", "json").rows

    base, busier, kept = whatif("--use", "+50%")
    assert busier["failures"] == pytest.approx(1.5 * base["failures"], rel=0.02)
    assert busier["spares_change"] > 0 == kept["spares_change"] and kept["worst_risk"] > 0.1
    _, fewer = whatif("--spares", "-3")
    assert fewer["spares_change"] == -3 and fewer["worst_risk"] > base["worst_risk"]
    assert "no repairer" in project.run("whatif", "--repairers", "-60", status=2).err


@pytest.mark.long
def test_whatif_on_a_known_law_gives_the_textbook_figures(new_project):
    law = (
        'k = 0.001\nbeta = 1\nusage_per_month = 30\nmonth_length = "30d"\nfleet_size = 500\nclock '
        '= "asset"'
    )
    source = f'[failures.pumps]\n{law}\nstart_age = 1\n{DEPOT}repair_time = "2d"\ntransit = "4d"\n'
    project = new_project(source=source, shifts="")
    project.run("refresh")

    def whatif(*options):
        return project.run("whatif", *options, "--format", "json").rows[1]

    # M/M/2 at a load of 1 waits a third of a repair, and M/M/3 a twenty-second.
    assert whatif("--repairers", "+1")["turnaround_days"] == pytest.approx(2 + 2 / 22, abs=0.01)
    assert whatif("--assets", "+250")["failures"] == pytest.approx(270)
    assert whatif("--repair-time", "-50%")["repairers"] == 1
    assert (
        whatif("--transit", "-50%")["spares_change"]
        < 0
        < whatif("--set", "spares.risk=0.001")["spares_change"]
    )
    assert not whatif("--repairers", "-1")["keeps_up"]
    assert "It must be less than 1" in project.run("whatif", "--set", "spares.risk=5", status=2).err
