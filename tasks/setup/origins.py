"""Where the logs that `init` is given lie, and how the settings are to name them."""

import glob
from dataclasses import dataclass
from pathlib import Path

from tasks.project import LocalCopy, Project
from tasks.setup.draft import Choice
from tasks.setup.sample import Log, visible_files


@dataclass(frozen=True)
class LogOrigin:
    """Files on disk. A database and a bucket differ from that as `remote.py` says."""

    root: Path  # the project's folder
    paths: list[Path]

    def shown(self, path: Path) -> str:
        """A log's name as the user knows it."""
        return str(path)

    def settings(self, logs: list[Log]) -> dict[str, Choice]:
        """The settings that say where one source's logs are."""
        return {"files": Choice(*_files(self.root, [log.path for log in logs]))}

    def copies(self, project: Project, name: str, logs: list[Log]) -> list[LocalCopy]:
        """Local copies of all that a source holds, where it lies on another machine."""
        return []


def _files(root: Path, paths: list[Path]) -> tuple[str | list[str], str]:
    """The value of `files` for these paths, and its reason.

    A pattern takes in next week's export too, so it is used if it takes in nothing else today.
    """
    paths = [path.parent.resolve() / path.name for path in paths]
    folder, endings = paths[0].parent, paths[0].suffixes
    ending = "".join(endings[-2:] if endings[-1:] == [".gz"] else endings[-1:])
    alike = {path for path in visible_files(folder) if path.name.endswith(ending)}
    # One file in a folder such as Downloads says nothing of what will land there next.
    for_logs = len(paths) > 1 or folder.is_relative_to(root)
    if ending and alike == set(paths) and for_logs and folder != root:
        pattern = f"{glob.escape(_shown(folder, root))}/*{glob.escape(ending)}"
        return pattern, "Every such file in that folder, so that a new export is found there."
    names = [_shown(path, root) for path in paths]
    why = 'To take in new exports too, keep them in a folder and write a pattern: "logs/*.csv".'
    return names if len(names) > 1 else names[0], why


def _shown(path: Path, root: Path) -> str:
    return (path.relative_to(root) if path.is_relative_to(root) else path).as_posix()
