"""Finds the pay that holds for a queue or group."""

from tasks.project import Project, source_of
from watchbill.plans.wages import Wages


def wages_of(project: Project, name: str) -> Wages | None:
    """The pay of a queue or group. None without [money], or if it has no people of its own now."""
    if source_of(name) not in project.staffed:
        return None
    skills, source = project.settings.skills, project.settings.calls[project.source_for(name)]
    rates = {group.name: group.rate for group in skills.groups} if skills else {}
    return Wages.of(source, source_of(name), rates.get(name, 1.0))
