"""From a history to the week's shifts: the stages that a plan and a what-if share."""

from dataclasses import replace
from typing import NamedTuple

from flows.runtime.stage import stage
from tasks.demand.curves import Curves, build_curves
from tasks.demand.forecast import forecast_demand
from tasks.demand.queue_model import adjustment_factors, model_queue
from tasks.history import QueueHistory
from tasks.schedule.ordinary import OrdinaryWeek
from tasks.schedule.shifts import Solved, solve_shifts
from tasks.schedule.standing import KeptWeek, keep_standing, offer_leave
from tasks.schedule.standing_record import StandingRecord
from tasks.schedule.stations import allowing_for_placing, place_plans
from tasks.store.saved_work import SavedWork
from tasks.targets.methods import Targets, compute_targets
from watchbill.plans.predictor import Predictor
from watchbill.stations.model import StationModel

_MOST_PLACINGS = 3


class ModelledWeek(NamedTuple):
    """All that is known of a week before any shift is chosen."""

    curves: Curves
    predictor: Predictor
    targets: Targets


def model_week(history: QueueHistory, saved: SavedWork) -> ModelledWeek:
    """Forecast the week and model its queue. What is `saved` from the same inputs is reused."""
    curves = stage(build_curves)(history)
    demand = stage(forecast_demand)(history, saved)
    predictor = stage(model_queue)(history, demand, saved)
    adjusted = adjustment_factors(history, predictor)
    targets = stage(compute_targets)(history, curves, predictor.model, adjusted)
    return ModelledWeek(curves, predictor, targets)


def choose_shifts(
    history: QueueHistory, record: StandingRecord, modelled: ModelledWeek
) -> tuple[Solved, KeptWeek | None]:
    """The week's plans by name; and under [standing], the schedule that they were built on.

    With stations, a plan that misses the standard once its units are placed is made again.
    """
    solved, kept = _shifts_of(history, record, modelled)
    model = modelled.predictor.model
    if not isinstance(model, StationModel):
        return solved, kept
    for tries_left in reversed(range(_MOST_PLACINGS)):
        solved, kept = stage(place_plans)(model, solved, kept)
        if not (tries_left and (cautious := allowing_for_placing(model, solved))):
            break
        model = cautious
        predictor = replace(modelled.predictor, model=model)
        solved, kept = _shifts_of(history, record, modelled._replace(predictor=predictor))
    return solved, kept


def _shifts_of(
    history: QueueHistory, record: StandingRecord, modelled: ModelledWeek
) -> tuple[Solved, KeptWeek | None]:
    curves, predictor, targets = modelled
    kept = None
    if history.source.standing:
        ordinary = OrdinaryWeek(history, curves, predictor)
        kept = offer_leave(stage(keep_standing)(ordinary, record, targets))
    return stage(solve_shifts)(history, predictor.model, targets, kept), kept
