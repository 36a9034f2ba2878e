"""Fails if the Rust files of a crate import each other in a circle, or if a layer imports upward.

A name is followed through re-exports to the file that defines it. Unit tests do not count.
"""

import graphlib
import re
import sys
from collections.abc import Iterator
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
#: The modules of `holofn`, as ARCHITECTURE.md orders them. Each may use those before it.
LAYERS = [
    "limits",
    "error",
    "numeric",
    "budget",
    "recipe",
    "formula",
    "axis",
    "product",
    "encoding",
    "transform",
    "functions",
    "hdc",
    "search",
    "regression",
    "solve",
    "algebra",
    "table",
    "density",
    "learn",
    "sketch",
    "series",
    "store",
    "fuzzing",
]

Module = tuple[str, ...]


def expanded(tree: str) -> Iterator[str]:
    """The paths of a use tree such as `a::{b, c::{d, e}}`."""
    prefix, brace, rest = tree.partition("{")
    if not brace:
        yield tree.strip()
        return
    depth, start = 0, 0
    for index, character in enumerate(rest):
        depth += (character == "{") - (character == "}")
        if depth < 0 or (depth == 0 and character == ","):
            if rest[start:index].strip():
                yield from (prefix.strip() + path for path in expanded(rest[start:index]))
            start = index + 1


class Crate:
    def __init__(self, source: Path) -> None:
        self.files: dict[Module, Path] = {}
        self.code: dict[Module, str] = {}
        for path in source.rglob("*.rs"):
            parts = path.relative_to(source).with_suffix("").parts
            if parts != ("main",):
                module = parts[:-1] if parts[-1] in ("mod", "lib") else parts
                self.files[module] = path.relative_to(ROOT)
                self.code[module] = re.sub(r"//.*", "", path.read_text().split("#[cfg(test)]")[0])

    def uses(self, module: Module, visibility: str) -> Iterator[str]:
        for tree in re.findall(rf"^\s*{visibility}use ([^;]+);", self.code[module], re.MULTILINE):
            yield from expanded(tree)

    def home(self, module: Module, path: str) -> Module | None:
        """The module that defines what `path` names, unless that is in another crate."""
        parts = path.split(" as ")[0].split("::")
        if parts[0] not in ("crate", "super", "self") and (*module, parts[0]) not in self.files:
            return None
        for part in parts:
            if part in ("crate", "super", "self"):
                module = {"crate": (), "super": module[:-1], "self": module}[part]
            elif (*module, part) in self.files:
                module = (*module, part)
            else:
                return self.definer(module, part)
        return module

    def definer(self, module: Module, name: str) -> Module | None:
        for path in self.uses(module, r"(?:pub(?:\([^)]*\))? )?"):
            if re.search(rf"(::| as ){re.escape(name)}$", path):
                return self.home(module, path)
            inner = self.home(module, path[:-3]) if path.endswith("::*") else None
            if inner and re.search(
                rf"(fn|const|struct|enum|type) {re.escape(name)}\b", self.code[inner]
            ):
                return inner
        return module

    def imports(self, module: Module) -> set[Module]:
        body = re.sub(r"\buse [^;]+;|\(in [^)]+\)", "", self.code[module])
        paths = [*self.uses(module, ""), *re.findall(r"\b(?:crate|super)(?:::\w+)+", body)]
        homes = {self.home(module, path) for path in paths}
        return {home for home in homes if home is not None and home != module}


def faults(source: Path) -> Iterator[str]:
    crate = Crate(source)
    graph = {module: crate.imports(module) for module in crate.files}
    if source.parent.name == "holofn":
        for module, others in graph.items():
            for other in others:
                if module and other and LAYERS.index(other[0]) > LAYERS.index(module[0]):
                    yield f"{crate.files[module]} imports upward from {crate.files[other]}"
    while True:
        try:
            return graphlib.TopologicalSorter(graph).prepare()
        except graphlib.CycleError as error:
            circle = error.args[1][::-1]
            yield "a circle: " + " → ".join(str(crate.files[module]) for module in circle)
            graph[circle[0]].remove(circle[1])


found = [fault for source in sorted(ROOT.glob("crates/*/src")) for fault in faults(source)]
sys.exit("\n".join(found) or None)
