"""What may be said of a fleet's trend, by the tests that its fit passed, and what forecasts it."""

from datetime import timedelta

from scipy.special import ndtri

from tasks.failures.ageing import Ageing
from tasks.failures.fit import Fitted
from watchbill.reliability import PowerLaw, PowerLawFit

_SENTENCES = {
    "improving": "Reliability is improving: failures grow rarer with age",
    "worsening": "Reliability is worsening: failures grow more frequent with age",
    "steady": "No trend is shown: a steady rate of failures is not ruled out",
}


def judge_trend(ageing: Ageing, fitted: Fitted) -> tuple[str, str]:
    """The trend that is shown, and the verdict."""
    law, confidence = fitted.pooled, ageing.fleet.confidence
    trend, detail = str(law.verdict), f"beta {law.beta:.2f}"
    if ageing.fleet.beta:
        detail += ", as given in the settings"
    elif isinstance(law, PowerLawFit):
        detail += ", {:.0%} bounds {:.2f} to {:.2f}".format(confidence, *law.beta_bounds)
        if fitted.is_steady and (fitted.calendar or fitted.trend_doubt == "poor_fit"):
            shown = "Failures do not follow a power of age, so no trend with age is claimed."
            return "steady", f"{shown} {_forecast_in_words(ageing, fitted)}"
    if fitted.within:
        beta, error = fitted.within
        reach = error * float(ndtri((1 + confidence) / 2))
        trend = "steady" if abs(beta - 1) <= reach else PowerLaw(1, beta).verdict
        detail = f"beta {beta:.2f} with a level for each site or asset; {law.beta:.2f} pooled"
    # The months showed the trend, with the season allowed for.
    if fitted.calendar and not fitted.is_steady:
        trend = PowerLaw(1, fitted.model.beta).verdict
    if fitted.is_steady and fitted.trend_doubt == "weak":
        trend = "steady"
        said = [f"No trend is claimed: chance too often gives one as slight as this ({detail})."]
    else:
        said = [f"{_SENTENCES[trend]} ({detail})."]
    if method_of(fitted) != "power_law":
        said.append(_forecast_in_words(ageing, fitted))
    return trend, " ".join(said)


def method_of(fitted: Fitted) -> str:
    calendar = fitted.calendar
    parts = {
        "season": calendar and calendar.waves,
        "step": calendar and calendar.step_at is not None,
        "last_year": fitted.recent is not None and (fitted.recent != 1).any(),
        "latest": fitted.at_latest_level,
    }
    base = "steady" if fitted.is_steady else "power_law"
    return "+".join([base, *(name for name, used in parts.items() if used)])


def _forecast_in_words(ageing: Ageing, fitted: Fitted) -> str:
    calendar, start = fitted.calendar, ageing.log.start
    base, *used = method_of(fitted).split("+")
    said = ["a steady rate" if base == "steady" else "that trend"]
    if calendar and "season" in used:
        day, times = calendar.season_range
        said.append(
            f"a season that peaks in {start + timedelta(day):%B} at {times:.1f} times its low"
        )
    if calendar and calendar.step_at is not None:
        when = start + timedelta(calendar.step_at)
        said.append(f"a step of {calendar.step - 1:+.0%} in about {when:%B %Y}")
    said += ["the last year's level"] * ("last_year" in used)
    if "latest" in used:
        said.append("the level of the last part of the log")
    more = " and ".join(filter(None, [", ".join(said[1:-1]), said[-1]]))
    return f"The forecast uses {said[0]}{f', with {more}' * bool(used)}."
