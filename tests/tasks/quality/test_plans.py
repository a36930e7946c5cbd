import polars as pl
import pytest

from tasks.quality.plans import check_plans
from tasks.store.results import VersionPart

HOURS = pl.duration(hours=2)


def checked(history, tables):
    return check_plans(history, (VersionPart("recommended", "", tables),))


@pytest.fixture(scope="module")
def planned(new_folder):
    project = new_folder('[service]\nhold = "target"\ncalibrate = false')
    project.write_log("calls.csv", project.generate(4))
    return project.history(), project.plan()


def in_first_row(**changes):
    first = pl.int_range(pl.len()) == 0
    return lambda frame: frame.with_columns(
        pl.when(first).then(value).otherwise(name).alias(name) for name, value in changes.items()
    )


@pytest.mark.parametrize(
    ("table", "tamper", "check"),
    [
        ("schedule_slot", in_first_row(required=99), "cover_holds"),
        ("schedule_slot", in_first_row(on_duty=99), "cover_matches_shifts"),
        ("schedule_shift", lambda frame: frame[1:], "cover_matches_shifts"),
        ("schedule_slot", in_first_row(p_delay=1.01), "p_delay_in_range"),
        ("schedule_slot", in_first_row(p_queue=-0.01), "p_queue_in_range"),
        ("schedule_slot", in_first_row(p_delay=float("nan")), "p_delay_present"),
        ("schedule_break", lambda frame: frame[1:], "breaks_taken"),
        (
            "schedule_break",
            in_first_row(
                break_start=pl.col("break_start") + HOURS, break_end=pl.col("break_end") + HOURS
            ),
            "breaks_in_windows",
        ),
    ],
)
def test_a_tampered_plan_fails(planned, table, tamper, check):
    history, tables = planned
    checks = checked(history, {**tables, table: tamper(tables[table])})
    assert {row.check_name: row.status for row in checks}[check] == "failed"


def test_a_plan_that_misses_its_limits_goes_out_with_warnings(planned):
    history, tables = planned
    summary = tables["plan_summary"].with_columns(
        hold=pl.lit("week"), worst_slot_p_delay=0.6, standard_met=False, shortfall_hours=2.0
    )
    checks = checked(history, {**tables, "plan_summary": summary})
    assert {row.check_name: row.status for row in checks if row.message} == dict.fromkeys(
        ["no_shortfall", "standard_met", "worst_slot_held"], "warning"
    )


def test_the_plan_as_made_passes(planned):
    assert {row.status for row in checked(*planned)} == {"passed"}
