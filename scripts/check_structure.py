#!/usr/bin/env python3
"""Checks that the C code depends one way. Prints each finding, and exits with 1 if there is any.

Usage: scripts/check_structure.py [ROOT]

A module is NAME.c with NAME.h and NAME.inc. It uses the modules whose files it includes, and those
that define the fmmd_ functions that it names: the public ones need no header of the module's own.

1. No module reaches itself through the modules that it uses.
2. No folder does either. A subfolder, such as src/engine/passes, counts as part of its parent.
3. A function that a header declares is defined in the source file of the same name.
"""

from __future__ import annotations

import os
import re
import sys
from collections import defaultdict, deque
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

FOLDERS = "src", "clients/c", "clients/cli"
COMMENT_OR_LITERAL = re.compile(r"""/\*.*?\*/|//[^\n]*|"(?:\\.|[^"\\])*"|'(?:\\.|[^'\\])*'""", re.S)
DIRECTIVE = re.compile(r"^[ \t]*#(?:.*\\\n)*.*", re.M)
INCLUDE = re.compile(r'^[ \t]*#[ \t]*include "([^"]+)"', re.M)
PARENTHESES = re.compile(r"\([^()]*\)")

Graph = dict[Path, set[Path]]


@dataclass
class Source:
    """What one file includes, the fmmd_ names in it, and its functions with external linkage."""

    includes: list[str]
    mentions: set[str]
    declared: set[str] = field(default_factory=set)
    defined: set[str] = field(default_factory=set)


def top_level(code: str) -> Iterator[tuple[str, bool]]:
    """Each statement outside all braces, and whether it is the head of a function's body."""
    depth, statement = 0, ""
    for piece in re.split(r"([{};])", code):
        if piece == "{":
            depth += 1
        elif piece == "}":
            depth -= 1
            if depth == 0 and statement.rstrip().endswith(")"):
                yield statement, True
                statement = ""
            elif depth == 0:
                statement += "{}"
        elif depth == 0 and piece == ";":
            yield statement, False
            statement = ""
        elif depth == 0:
            statement += piece


def function_names(statement: str) -> list[str]:
    """The external functions in a statement, except those whose names a macro makes."""
    count = 1
    while count:  # Each outermost pair of parentheses becomes an @.
        statement, count = PARENTHESES.subn("@", statement)
    statement = re.sub(r"\b(?:[A-Z][A-Z0-9_]*|_[A-Z_]\w*)\s*@(?!\s*@)", "", statement)
    if re.search(r"\b(?:static|typedef)\b|[={]|@\s*@", statement):
        return []
    if "@" in statement:
        return re.findall(r"(\w+)\s*@", statement)
    if re.match(r"\s*(?:extern|struct|union|enum)\b", statement):
        return []
    return re.findall(r"\w+", statement)[1:]  # As in "handler a, b;", through a function type.


def parse(text: str) -> Source:
    code = COMMENT_OR_LITERAL.sub(" ", text)
    source = Source(INCLUDE.findall(text), set(re.findall(r"\bfmmd_\w+", code)))
    for statement, has_body in top_level(DIRECTIVE.sub("", code)):
        (source.defined if has_body else source.declared).update(function_names(statement))
    return source


def module_of(path: Path) -> Path:
    return path.with_suffix("")


def folder_of(module: Path) -> Path:
    return Path(*module.parts[:2])


def module_graph(sources: dict[Path, Source]) -> Graph:
    definers: dict[str, set[Path]] = defaultdict(set)
    for path, source in sources.items():
        for name in source.defined:
            definers[name].add(module_of(path))
    graph: Graph = defaultdict(set)
    for path, source in sources.items():
        module = module_of(path)
        for name in source.includes:
            places = (Path(os.path.normpath(base / name)) for base in (path.parent, Path("src")))
            graph[module].add(module_of(next((p for p in places if p in sources), path)))
        if path.suffix != ".h":  # In a header, the same name may be a type's.
            for name in source.mentions - source.defined:
                graph[module] |= definers[name]
        graph[module].discard(module)
    return graph


def folder_graph(modules: Graph) -> Graph:
    graph: Graph = defaultdict(set)
    for module, used in modules.items():
        graph[folder_of(module)] |= {folder_of(other) for other in used} - {folder_of(module)}
    return graph


def shortest_cycle(graph: Graph, start: Path) -> list[Path]:
    """A path from `start` back to itself, or an empty list."""
    paths, seen = deque([[start]]), {start}
    while paths:
        path = paths.popleft()
        used = graph.get(path[-1], set())
        if start in used:
            return [*path, start]
        paths.extend([*path, node] for node in sorted(used - seen))
        seen |= used
    return []


def cycles(graph: Graph, kind: str) -> Iterator[str]:
    reported: set[Path] = set()
    for node in sorted(graph):
        if node not in reported and (cycle := shortest_cycle(graph, node)):
            reported.update(cycle)
            yield f"{kind} in a cycle: {' -> '.join(map(str, cycle))}"


def misplaced_declarations(sources: dict[Path, Source]) -> Iterator[str]:
    for path, source in sources.items():
        if path.suffix != ".h":
            continue
        own = (sources.get(path.with_suffix(suffix)) for suffix in (".c", ".inc"))
        defined = {name for file in own if file for name in file.defined}
        for name in sorted(source.declared - defined):
            yield f"{path} declares {name}, which {path.stem}.c does not define"


def main() -> int:
    root = Path(sys.argv[1]) if len(sys.argv) > 1 else Path(__file__).resolve().parents[1]
    sources = {
        path.relative_to(root): parse(path.read_text(encoding="utf-8"))
        for folder in FOLDERS
        for path in sorted((root / folder).rglob("*"))
        if path.suffix in (".c", ".h", ".inc")
    }
    if not sources:
        sys.exit(f"there are no C files under {root}/src")
    modules = module_graph(sources)
    findings = [
        *cycles(modules, "modules"),
        *cycles(folder_graph(modules), "folders"),
        *misplaced_declarations(sources),
    ]
    for finding in findings:
        print(finding)
    return 1 if findings else 0


if __name__ == "__main__":
    sys.exit(main())
