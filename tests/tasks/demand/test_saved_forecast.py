"""The forecast is a step apart: it is stored, and fitted again only if its own inputs change."""

import io
from datetime import datetime

import numpy as np
import pytest

from tasks.demand.forecast import forecast_demand
from tasks.demand.queue_model import predictor_for
from tasks.store.packing import pack, unpack
from tasks.store.saved_work import SavedWork, read_saved_work
from warehouse.connection import connect
from watchbill.shifts import Break, Shift


def steps_done_again(project, settings=None, **changed):
    """The steps that the refreshed week would redo, and the model that comes of it."""
    if settings is not None:
        project.configure(settings, **changed)
    history = project.history(datetime(2024, 1, 29).date())
    with connect(project.load().warehouse) as db:
        saved = read_saved_work(db, "desk", history.week)
    model = predictor_for(history, saved).model
    afresh = predictor_for(history).model
    assert model.corrections == afresh.corrections
    assert (model.demand.load == afresh.demand.load).all()
    return set(saved.new)


def test_a_change_of_shift_settings_refits_nothing(refreshed, tmp_path):
    shifts = '[shifts]\nslot = "1h"\nlengths = ["12h"]\nstarts = "6h"\nbreaks = []'
    assert steps_done_again(refreshed.copy_to(tmp_path), "", shifts=shifts) == set()


def test_a_new_standard_is_calibrated_again_on_the_same_forecast(refreshed, tmp_path):
    project = refreshed.copy_to(tmp_path)
    assert steps_done_again(project, "[service]\ndelayed_share = 0.3") == {"calibration"}


def test_more_calls_in_the_history_refit_everything(refreshed, tmp_path):
    project = refreshed.copy_to(tmp_path)
    project.write_log("january.csv", project.generate(4, per_hour=5))
    assert steps_done_again(project) == {"days", "shape", "calibration"}


def test_a_forecast_needs_no_plan(new_folder):
    project = new_folder()
    project.write_log("calls.csv", project.generate(4, per_hour=10))
    saved = SavedWork()
    forecast = forecast_demand(project.history(), saved)
    assert forecast.expected.calls[0].sum() == pytest.approx(10 * 168, rel=0.05)
    assert set(saved.new) == {"days", "shape"}


def test_what_is_packed_comes_back_the_same():
    shift = Shift(420, 480, (Break(180, 30, True),), 2)
    back = unpack(pack({shift: [np.arange(3.0), (None, float("inf"), "é")]}))
    [(key, [array, rest])] = back.items()
    assert key == shift and key.breaks[0].length_minutes == 30
    assert array.tolist() == [0, 1, 2] and rest == (None, float("inf"), "é")


def test_only_the_librarys_own_classes_are_unpacked():
    archive = io.BytesIO()
    outline = b'{"class": ["pathlib", "Path"], "attributes": {"dict": []}}'
    np.savez(archive, outline=np.frombuffer(outline, np.uint8))
    with pytest.raises(TypeError, match="Path cannot be unpacked"):
        unpack(archive.getvalue())
