import pytest


@pytest.fixture(scope="module")
def quick(refreshed, tmp_path_factory):
    project = refreshed.copy_to(tmp_path_factory.mktemp("whatif"))
    return project.configure('[service]\nhold = "target"\ncalibrate = false')


def test_more_calls_are_shown_beside_the_base_plan_which_stays(refreshed, tmp_path):
    project = refreshed.copy_to(tmp_path)
    before = project.files()
    base, more, unmoved = project.run("whatif", "--volume", "+25%", "--format", "json").rows
    assert project.files() == before
    [published] = project.query("FROM plan_summary")
    for name in ("paid_hours", "calls", "predicted_delayed_share"):
        assert base[name] == published[name]
    assert more["calls"] == pytest.approx(1.25 * base["calls"])
    assert more["hours_change"] == more["paid_hours"] - base["paid_hours"] > 0
    assert more["predicted_delayed_share"] <= 0.1 < unmoved["predicted_delayed_share"]
    assert (unmoved["paid_hours"], unmoved["status"]) == (base["paid_hours"], "given")


def test_twice_the_calls_of_half_the_length_need_about_the_same_hours(quick):
    changes = ("--volume", "2", "--service-time", "-50%")
    base, same, _ = quick.run("whatif", *changes, "--format", "json").rows
    assert same["calls"] == pytest.approx(2 * base["calls"])
    assert same["paid_hours"] == pytest.approx(base["paid_hours"], rel=0.02)


@pytest.mark.parametrize("change", ["service.delayed_share=0.02", "shifts.starts=8h"])
def test_a_stricter_setting_costs_hours(quick, change):
    _, stricter = quick.run("whatif", "--set", change, "--format", "json").rows
    assert stricter["hours_change"] > 0


def test_the_trade_off_between_distinct_shifts_and_hours(quick):
    base, three, four = quick.run("whatif", "--distinct", "3-4", "--format", "json").rows
    assert three["distinct_shifts"] == 3 and four["distinct_shifts"] <= 4
    assert three["paid_hours"] >= four["paid_hours"] >= base["paid_hours"]


@pytest.mark.parametrize(
    ("given", "said"),
    [
        ([], "Say what to change"),
        (["--volume", "-120%"], "--volume"),
        (["--set", "service.delayd_share=0.1"], 'Did you mean "delayed_share"'),
        (["--set", "roster.headcount=5"], "watchbill roster"),
        (["--volume", "2", "--queue", "dask"], 'Did you mean "desk"'),
    ],
)
def test_senseless_changes_are_named(quick, given, said):
    assert said in quick.run("whatif", *given, status=2).err
