import numpy as np
import pytest

from watchbill.plans.standard import Measure, measures_of
from watchbill.plans.steady_slots import SteadySlots
from watchbill.settings.service import Service


def slots(load, service=3.0, patience=None, overflow=False):
    load = np.atleast_1d(np.array(load, float))
    shares = np.ones((1, len(load)))
    return SteadySlots(load, np.full(len(load), service), shares, patience, overflow)


@pytest.mark.parametrize(
    ("steady", "servers", "measure", "value"),
    [
        (slots(10), 14, Measure("delayed", None), 0.1741319),
        (slots(10), 14, Measure("delayed", None, 1 / 3), 1 - 0.888350),
        (slots(10), 14, Measure("mean_wait", None), 7.835937 / 60),
        (slots(10), 14, Measure("occupancy", None), 10 / 14),
        (slots(10, patience=5), 13, Measure("delayed", None), 0.225797),
        (slots(10, patience=5), 13, Measure("abandoned", None), 0.024963),
        (slots(2, overflow=True), 2, Measure("overflow", None), 2 / (1 + 2 + 2)),
    ],
)
def test_reference_values(steady, servers, measure, value):
    assert steady.table(measure)[0, servers] == pytest.approx(value, abs=1e-6)


def test_fewest_servers_for_a_tenth_delayed():
    fewest = slots(range(7), 30).fewest((Measure("delayed", 0.1),))
    assert list(np.ceil(fewest)) == [0, 3, 5, 6, 8, 9, 11]


def test_priorities_replace_the_default_standard_and_lose_their_travel_time():
    classes = [
        {"name": "urgent", "values": ["3"], "within": "10m"},
        {"name": "other", "within": "20m", "travel": "5m", "delayed_share": 0.2},
    ]
    service = Service.model_validate({"travel": "8m", "priorities": classes})
    assert [measure for measure in measures_of(service) if measure.limit] == [
        Measure("delayed", 0.1, 2, "urgent", 0),
        Measure("delayed", 0.2, 15, "other", 1),
    ]
