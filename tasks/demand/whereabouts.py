"""A history's places, as the spatial model and its replay take them."""

from dataclasses import replace

import numpy as np

from tasks.history import QueueCalls
from tasks.history.places import placed_calls
from tasks.ingest.flawed_places import flaws_of
from watchbill.demand.driving import period_of
from watchbill.plans.sample import Calls
from watchbill.settings.service import measures_driving
from watchbill.stations.geography import Geography, equally_likely
from watchbill.stations.places import SOUND
from watchbill.week import Floats


def geography_of(history: QueueCalls) -> Geography | None:
    """The geography to plan on; None without stations, or without a time allowed to the scene."""
    if not (history.places and measures_driving(history.source.service)):
        return None
    handling = equally_likely(_handling(history)[history.is_used])
    return replace(history.places.geography, handling=handling)


def _handling(history: QueueCalls) -> Floats:
    """Each call's minutes until it is dispatched, without the log's own waits for a free unit."""
    if history.driving:
        return history.driving.handling
    waits = history.calls["wait_s"].fill_null(0).to_numpy() / 60
    return np.full(len(waits), np.median(waits))


def with_whereabouts(calls: Calls, history: QueueCalls, geography: Geography) -> Calls:
    """The history's `calls` with their points, and with how far each drive strayed from the usual.

    What the log lacks of a call is drawn at random from the others.
    """
    logged, law = placed_calls(history.calls, geography.stations), geography.law
    random, count = np.random.default_rng(5), len(logged.arrival)
    is_sound = flaws_of(history.calls, geography.stations) == SOUND
    point = random.choice(len(geography.shares), count, p=geography.shares)
    point[is_sound] = geography.locate(logged.latitude[is_sound], logged.longitude[is_sound])
    # A drive's own error is known only with the station that it began at.
    usual = geography.drive[point, logged.answered.clip(0)] * law.hour[period_of(logged.arrival)]
    is_known = is_sound & (logged.answered >= 0) & (logged.drive > 0) & (law.drives > 0)
    error = np.where(is_known, law.error_of(logged.drive, usual), random.choice(law.errors, count))
    return replace(calls, handling=_handling(history), point=point, error=error)
