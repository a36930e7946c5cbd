"""The rules that a roster is built or checked under."""

from collections.abc import Mapping
from typing import Any

from pydantic import ValidationError

from watchbill.errors import InputError
from watchbill.settings import RosterRules
from watchbill.settings.problems import explain
from watchbill.settings.roster import own_keys


def rules_for(section: RosterRules | None, changes: Mapping[str, Any]) -> RosterRules:
    """The rules of a [roster] section, or of the EU preset without one, with some keys changed."""
    keys = own_keys(section) if section else {"preset": "eu"}
    try:
        return RosterRules.model_validate({**keys, **changes})
    except ValidationError as error:
        raise InputError(explain(error, RosterRules, "The changes to [roster]")) from None
