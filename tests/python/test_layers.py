"""The folders of src use only those below them in CONTRIBUTING.md, and no files import each other in a circle."""

import re
from graphlib import TopologicalSorter
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
LAYERS = [*re.findall(r"^\| `(\w+)` \|", (ROOT / "CONTRIBUTING.md").read_text(), re.M), "text", "error"]
# The text of each module without its tests and comments, by its path.
MODULES = {
    tuple(part for part in path.relative_to(ROOT / "src").with_suffix("").parts if part != "mod"): re.sub(
        r"//.*", "", re.split(r"#\[cfg\(test\)\]\n(?:pub\S* )?mod tests \{", path.read_text())[0]
    )
    for path in (ROOT / "src").rglob("*.rs")
    if path.stem not in ("lib", "main", "tests", "testing")
}


def paths(module, public):
    """What a module imports, or what it exports again, each as a path from the crate's root."""
    for visible, start, names in re.findall(r"^(pub\S* )?use ([\w:]*?)(\{[^}]*\}|\w+|\*);", MODULES[module], re.M):
        for name in re.findall(r"\w+", names) if bool(visible) == public else []:
            first, *rest = [part for part in [*start.split("::"), name] if part not in ("", "self")]
            yield {"crate": (), "super": module[:-1]}.get(first, (*module, first)) + tuple(rest)


def home(path):
    """The module that defines an item; None if that is of another crate."""
    if path in MODULES:
        return path
    if path[:-1] not in MODULES:
        return None
    exported = [other for other in paths(path[:-1], True) if other[-1] == path[-1] and other != path]
    return home(exported[0]) if exported else path[:-1]


IMPORTS = {module: {home(path) for path in paths(module, False)} - {None, module} for module in MODULES}


def test_the_map_names_every_folder():
    assert {module[0] for module in MODULES} == set(LAYERS)
    assert ("solver", "preconditioner") in IMPORTS["solver", "fourier"]


def test_a_folder_uses_only_those_below_it():
    upward = [(a, b) for a in IMPORTS for b in IMPORTS[a] if LAYERS.index(b[0]) < LAYERS.index(a[0])]
    assert upward == []


def test_there_are_no_import_circles():
    assert len(list(TopologicalSorter(IMPORTS).static_order())) == len(MODULES)
