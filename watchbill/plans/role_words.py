"""Words on people by role, which the outlook and the lines of work share."""

from collections.abc import Mapping

from watchbill.plans.roles import ByRole, RoleNeed


def roles_label(people: Mapping[str, float]) -> str | None:
    """People by role, such as "paramedic 10, emt 12". A role with nobody is left out."""
    return ", ".join(f"{role} {count:g}" for role, count in people.items() if count) or None


def labels_by_week(people: ByRole) -> list[str | None]:
    """The `roles_label` of each week."""
    weeks = zip(*people.values(), strict=True)
    return [roles_label(dict(zip(people, counts, strict=True))) for counts in weeks]


def binding_in_words(need: RoleNeed, in_post: ByRole | None, when: str = "") -> str:
    """Names the role that binds, and says why. `when` ends the sentence on a role that is short."""
    role = need.binding(in_post)
    if in_post is None:
        reason = "it takes the most people"
        if need.sole(role).any():
            reason += " whom no other role can replace"
        return (
            f"The role that binds is {role}: {reason}. For a hiring plan, give headcount "
            "under [outlook] by role."
        )
    short = need.short(in_post)[role]
    if short.any():
        return f"The role that binds is {role}: you are {short[short > 0][0]:,} short{when}."
    return f"No role runs short. The role that binds is {role}: it has the fewest to spare."
