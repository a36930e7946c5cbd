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
    """The trend that is shown ("improving", "steady" or "worsening"), and a verdict in words."""
    law, confidence = fitted.pooled, ageing.fleet.confidence
    trend, detail = str(law.verdict), f"beta {law.beta:.2f}"
    if ageing.fleet.beta:
        detail += ", as given in the settings"
    elif isinstance(law, PowerLawFit):
        low, high = law.beta_bounds
        detail += f", {confidence:.0%} bounds {low:.2f} to {high:.2f}"
        if fitted.is_steady and (fitted.calendar or fitted.trend_doubt == "poor_fit"):
            shown = "Failures do not follow a power of age, so no trend with age is claimed."
            return "steady", f"{shown} {_forecast_in_words(ageing, fitted)}"
    if fitted.within:
        beta, error = fitted.within
        reach = error * float(ndtri((1 + confidence) / 2))
        trend = "steady" if abs(beta - 1) <= reach else PowerLaw(1, beta).verdict
        detail = f"beta {beta:.2f} with a level for each site or asset; {law.beta:.2f} pooled"
    # The calendar fit chose the power law over a steady rate, so its beta gives the trend.
    if fitted.calendar and not fitted.is_steady:
        trend = PowerLaw(1, fitted.model.beta).verdict
    if fitted.is_steady and fitted.trend_doubt == "weak":
        trend = "steady"
        sentences = [f"No trend is claimed: one as slight as this could well be chance ({detail})."]
    else:
        sentences = [f"{_SENTENCES[trend]} ({detail})."]
    if fitted.is_steady or _additions(fitted):
        sentences.append(_forecast_in_words(ageing, fitted))
    return trend, " ".join(sentences)


def method_of(fitted: Fitted) -> str:
    """The name of the forecast's method, such as "steady+season"."""
    return "+".join(["steady" if fitted.is_steady else "power_law", *_additions(fitted)])


def _additions(fitted: Fitted) -> list[str]:
    """The names of what the forecast adds to its power law or steady rate."""
    calendar = fitted.calendar
    is_used = {
        "season": calendar and calendar.waves,
        "step": calendar and calendar.step_at is not None,
        "last_year": fitted.recent is not None and (fitted.recent != 1).any(),
        "latest": fitted.at_latest_level,
    }
    return [name for name, used in is_used.items() if used]


def _forecast_in_words(ageing: Ageing, fitted: Fitted) -> str:
    """A sentence that says what the forecast uses, to follow the one about the trend."""
    calendar, start = fitted.calendar, ageing.log.start
    phrases = []
    if calendar and calendar.waves:
        day, times = calendar.season_range
        peak = start + timedelta(day)
        phrases.append(f"a season that peaks in {peak:%B} at {times:.1f} times its low")
    if calendar and calendar.step_at is not None:
        when = start + timedelta(calendar.step_at)
        phrases.append(f"a step of {calendar.step - 1:+.0%} in about {when:%B %Y}")
    if "last_year" in _additions(fitted):
        phrases.append("the last year's level")
    if fitted.at_latest_level:
        phrases.append("the level of the last part of the log")
    base = "a steady rate" if fitted.is_steady else "that trend"
    if not phrases:
        return f"The forecast uses {base}."
    *others, last = phrases
    listed = f"{', '.join(others)} and {last}" if others else last
    return f"The forecast uses {base}, with {listed}."
