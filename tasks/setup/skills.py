"""Proposes [skills] from who answered what, and says how much of the work some groups explain."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import polars as pl

from tasks.ingest.answered import count_answered
from tasks.project import Project
from tasks.setup.draft import listed
from tasks.setup.settings_text import toml
from watchbill.skills.proposal import NEARLY_ALL, VERY_SMALL, Answered, propose_groups
from watchbill.week import Flags

if TYPE_CHECKING:
    from watchbill.skills.groups import Group

# A regular agent has so many calls, and this share of the median such agent's. Both are judgements.
_FEWEST_CALLS, _OF_THE_MEDIAN = 30, 0.1
_MOST = 0.5
_LINE_WIDTH = 76  # leaves room for a comment
_EXPLAINED = (
    "Work counts as explained if it is in a queue of the agent's group, and the agent really "
    f"takes that group's queues (those with {NEARLY_ALL:.0%} of its work, stray calls aside)."
)


class SkillsProposal(NamedTuple):
    says: str
    lines: Sequence[str] = ()  # of TOML; none if the log gives no reason for groups


def propose_skills(project: Project) -> SkillsProposal:
    """Groups for all the project's queues, from the logs of the sources that have `agent`."""
    queues, answered = _regular_agents(project)
    if len(queues) < 2:
        return SkillsProposal("No groups are proposed for one queue; split_by would make several.")
    if not answered:
        return SkillsProposal(
            "No groups are proposed, as the log has too few calls for each agent."
        )
    groups = propose_groups(answered)
    share = answered.share_explained(groups)
    a_group_a_queue = list(np.eye(len(queues), dtype=bool))
    if len(groups) > 1 and answered.share_explained(a_group_a_queue) >= max(share, _MOST):
        return SkillsProposal("No groups are proposed, as most agents keep to one queue.")
    if share < _MOST:
        return SkillsProposal(
            "No groups are proposed, as the agents take too many different sets of queues."
        )
    if len(groups) == 1:
        return SkillsProposal("No groups are proposed, as nearly all agents take the same queues.")
    is_small = answered.queue_shares < VERY_SMALL
    agents = np.bincount(answered.group_of(groups) + 1, minlength=len(groups) + 1)[1:]
    says = (
        f"Who answered what suggests {len(groups)} groups, of {', '.join(map(str, agents[:-1]))} "
        f"and {agents[-1]} agents. They explain {_share_in_words(answered, groups)}"
    )
    if is_small.any():
        says += (
            f" Very small queues, each under {VERY_SMALL:.0%} of the work: "
            f"{listed(queues[is_small])} ({is_small.sum()} in all). Each is held to the standard, "
            "which can cost many hours. To leave them out, set where, and delete them from takes."
        )
    lines = []
    for number, (group, count) in enumerate(zip(groups, agents, strict=True), 1):
        lines += _group_lines(number, f"regular agents: {count}")
        lines += _names_lines(queues[group & ~is_small], "")
        lines += [*_names_lines(queues[group & is_small], "  # very small"), "]"]
    unseen = [name for name, source in project.settings.calls.items() if not source.agent]
    for number, name in enumerate(unseen, len(groups) + 1):
        lines += _group_lines(number, "this source does not say who answered")
        lines += [*_names_lines([name], ""), "]"]
    return SkillsProposal(says, lines)


def own_groups_in_words(project: Project, groups: Sequence["Group"]) -> str | None:
    """What share of the work the user's groups explain. None if the logs cannot tell."""
    queues, answered = _regular_agents(project)
    if len(queues) < 2 or not answered:
        return None
    flags = [np.array([queue in group.takes for queue in queues]) for group in groups]
    return f"The groups of [skills] explain {_share_in_words(answered, flags)}"


def _share_in_words(answered: Answered, groups: Sequence[Flags]) -> str:
    one_pool = answered.share_explained([np.ones_like(groups[0])])
    return (
        f"{answered.share_explained(groups):.0%} of the work of the {len(answered.calls):,} "
        f"regular agents, where one group for all queues would explain {one_pool:.0%}. {_EXPLAINED}"
    )


def _regular_agents(project: Project) -> tuple[np.ndarray, Answered | None]:
    """The queues, largest first, and what the regular agents answered of each.

    The second is None unless those agents took most of the calls that have an agent.
    """
    named = [name for name, source in project.settings.calls.items() if source.agent]
    counts = pl.concat(count_answered(project, name) for name in named)
    calls, service = pl.col("calls").sum(), pl.col("mean_service_s")
    by_queue = counts.group_by("queue").agg(calls, service.first())
    by_queue = by_queue.sort("calls", "queue", descending=[True, False])
    queues = np.array(by_queue["queue"].to_list(), object)
    by_agent = counts.drop_nulls("agent").group_by("agent").agg(calls).sort("agent")
    regular = by_agent.filter(pl.col("calls") >= _FEWEST_CALLS).filter(
        pl.col("calls") >= _OF_THE_MEDIAN * pl.col("calls").median()
    )
    if len(regular) < 2 or regular["calls"].sum() < _MOST * float(by_agent["calls"].sum()):
        return queues, None
    cells = counts.join(regular.select("agent").with_row_index("row"), on="agent").join(
        by_queue.select("queue").with_row_index("column"), on="queue"
    )
    table = np.zeros((len(regular), len(queues)))
    row, column, count = (cells[key].to_numpy() for key in ("row", "column", "calls"))
    np.add.at(table, (row, column), count)
    # Rounding hides the order of summing, which differs from run to run.
    lengths = by_queue.select(service.fill_null(service.mean()).fill_null(1).round(3))
    return queues, Answered(table, lengths.to_series().to_numpy())


def _group_lines(number: int, comment: str) -> list[str]:
    return ["[[skills.groups]]", f'name = "group_{number}"  # {comment}', "takes = ["]


def _names_lines(names: Sequence[str] | np.ndarray, comment: str) -> list[str]:
    """The names as lines of a TOML list. A name is never broken, and holds no unseen character."""
    lines: list[str] = []
    for name in names:
        item = "".join(c if c.isprintable() else f"\\U{ord(c):08X}" for c in toml(name)) + ","
        if lines and len(lines[-1]) + len(item) < _LINE_WIDTH:
            lines[-1] += f" {item}"
        else:
            lines.append(f"  {item}")
    return [line + comment for line in lines]
