"""Whatever an error's sentence holds, its alert has only the fields that are safe."""

import errno
import pickle
from datetime import date

import pytest

from flows.runtime.alert_text import alert_text
from flows.runtime.failure import Failure, NothingPublished, PartlyFailed, Subject
from watchbill import errors
from watchbill.settings import parse_settings

SECRET = "postgresql://reader:Secret@host/cad 12 Secret Street"
RESULT = errors.RunResult("run", "failed", ())
CHECK = errors.FailedCheck("rows_usable", "logs/a.csv", 2000, 9)


@pytest.mark.parametrize(
    ("error", "outline"),
    [
        (ValueError(SECRET), "It ended with ValueError."),
        (errors.InputError(SECRET), "A file or a setting does not allow it."),
        (errors.PassingError(SECRET), "stayed busy"),
        (errors.RunFailed(SECRET), "It ended with RunFailed."),
        (OSError(errno.EACCES, SECRET, SECRET), "A file could not be used: Permission denied."),
        (OSError(errno.ENOSPC, SECRET), "The disk is full."),
        (errors.FileError(SECRET, file="logs/a.csv"), "logs/a.csv was refused."),
        (
            errors.GateFailed(SECRET, checks=[CHECK]),
            "a.csv failed the check rows_usable (9 of 2,000)",
        ),
    ],
)
def test_no_sentence_of_an_error_is_sent_however_it_is_wrapped(error, outline):
    subject = Subject("desk/Mrs Secret", "week of", date(2024, 1, 15))
    in_a_run = PartlyFailed([Failure(subject, error)], RESULT)
    for sent in (error, pickle.loads(pickle.dumps(error)), NothingPublished(error), in_a_run):
        assert outline in alert_text(sent) and "Secret" not in alert_text(sent)
    assert alert_text(in_a_run).startswith("desk/..., week of 2024-01-15: ")
    assert str(in_a_run).startswith("desk/Mrs Secret, week of 2024-01-15: ")


@pytest.mark.parametrize(
    ("text", "outline"),
    [
        (f'[service]\nwithin = "{SECRET}"', "The setting service.within was refused."),
        (f"database = {SECRET}", "The settings were refused."),
    ],
)
def test_a_refused_setting_is_named_by_its_key_alone(text, outline):
    with pytest.raises(errors.InputError) as refused:
        parse_settings(text)
    assert alert_text(refused.value) == f"{outline} `watchbill status` has the cause and the cure."
