"""Counts the service that the logs show, and alerts on a week that clearly missed its standard."""

from flows.runtime.alerts import log
from flows.runtime.run import Run
from flows.runtime.stage import stage
from flows.runtime.webhook import tell_of_missed_standard
from tasks.evaluate.observed import mean_service_s, observe_service
from tasks.publish.observed_words import misses_in_words
from watchbill.plans.vocabulary import sends_units, vocabulary_for


def observe(run: Run, sources: list[str]) -> None:
    """Count the service that each source's log shows, and alert on weeks that clearly missed."""
    for name in run.of_calls(sources):
        with run.looking_back(name, "observed service"):
            misses = stage(observe_service)(run.project, run.run_id, name)
            run.changed |= misses is not None  # None: the logs and settings are as before
            if misses:
                words = vocabulary_for(
                    has_units=sends_units(run.project.settings.calls[name]),
                    has_groups=bool(run.project.groups),
                    handle_time_s=mean_service_s(run.project, name, misses[0]["week_start"]),
                )
                message = misses_in_words(name, misses, words)
                log.warning("%s", message)
                tell_of_missed_standard(run.project.root, run.command, message, run.run_id)
