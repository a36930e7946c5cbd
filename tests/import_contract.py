"""A contract for `lint-imports`: a module or name with a leading underscore stays in its folder."""

import ast
from pathlib import Path

from importlinter import Contract, ContractCheck, output


def private_imports(root, packages):
    for file in (file for package in packages for file in sorted((root / package).rglob("*.py"))):
        folder = file.relative_to(root).parent.parts
        for node in ast.walk(ast.parse(file.read_text(encoding="utf-8"))):
            for parts in _imported(node, folder):
                hidden = [n for n, part in enumerate(parts) if part[0] == "_" and part[-2:] != "__"]
                owner = parts[: hidden[0]] if hidden and parts[0] in packages else folder
                if folder != (owner if root.joinpath(*owner).is_dir() else owner[:-1]):
                    yield f"{file.relative_to(root)}:{node.lineno} imports {'.'.join(parts)}"


def _imported(node, folder):
    if isinstance(node, ast.Import):
        return [tuple(name.name.split(".")) for name in node.names]
    if isinstance(node, ast.ImportFrom):
        start = folder[: len(folder) + 1 - node.level] if node.level else ()
        module = (*start, *filter(None, (node.module or "").split(".")))
        return [(*module, name.name) for name in node.names]
    return []


class NoPrivateImports(Contract):
    def check(self, graph, verbose):
        found = list(private_imports(Path.cwd(), self.session_options["root_packages"]))
        return ContractCheck(kept=not found, metadata={"found": found})

    def render_broken_contract(self, check):
        for line in check.metadata["found"]:
            output.print_error(line)
