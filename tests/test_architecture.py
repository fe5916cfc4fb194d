"""The rules of the layout that are not about imports, which import-linter checks."""

import ast
import re
import subprocess
import sys
from pathlib import Path

import pytest

import sionna_gscl

PACKAGE = Path(sionna_gscl.__file__).parent
MODULES = {
    path.relative_to(PACKAGE).as_posix(): ast.parse(path.read_text("utf-8"))
    for path in PACKAGE.rglob("*.py")
}
OF_THE_LIBRARY = ("_replace",)  # named tuples


def imports(module):
    for node in ast.walk(module):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


def calls_in(module):
    return [node for node in ast.walk(module) if isinstance(node, ast.Call)]


def modules_in(*folders):
    found = [tree for name, tree in MODULES.items() if name.startswith(folders)]
    assert found
    return found


def test_the_front_ends_hold_no_rule():
    """They neither choose an engine nor turn a threshold into nats."""
    for tree in modules_in("layers/", "torch/"):
        used = {name.rsplit(".", 1)[-1] for name in imports(tree)}
        assert not used & {"Plan", "Schedule", "Methods", "nats_per_threshold", "falls_short"}


def test_nothing_outside_the_front_ends_reads_a_strangers_private_attribute():
    for tree in modules_in("sim/", "cli/", "files/"):
        for node in ast.walk(tree):
            if isinstance(node, ast.Attribute) and re.match("_[a-z]", node.attr):
                assert ast.unparse(node.value) in ("self", "cls") or node.attr in OF_THE_LIBRARY


def test_files_are_written_in_one_place():
    """The screen and Numba's cache are not the user's files."""
    for name, tree in MODULES.items():
        calls = r"\.write_(text|bytes)\(|open\([^)]*['\"][wxa]b?['\"]|os\.(replace|link)\("
        if name not in ("files/writing.py", "cli/screen.py", "engines/cpu/compiler.py"):
            assert not any(re.search(calls, ast.unparse(call)) for call in calls_in(tree)), name


def test_the_core_runs_without_a_framework():
    script = """
import sys
from sionna_gscl import generate_pac_code, sim
frozen, precoder = generate_pac_code(10, 16)
link = sim.AwgnLink(frozen, 16, crc_degree="CRC6", precoder=precoder, device="cpu")
print(sim.simulate(link, 1, max_frames=99, progress=False)[0].frames)
print({"tensorflow", "keras", "torch", "sionna"} & set(sys.modules))
"""
    assert subprocess.check_output([sys.executable, "-c", script]).split() == [b"99", b"set()"]


def test_the_two_distributions_differ_only_in_their_framework():
    tomllib = pytest.importorskip("tomllib")
    root = Path(__file__).parent.parent
    first, second = (
        tomllib.loads((root / folder / "pyproject.toml").read_text())
        for folder in (".", "packaging/torch")
    )
    differing = set(first["project"]["dependencies"]) ^ set(second["project"]["dependencies"])
    names = {re.match(r"\w+", requirement)[0] for requirement in differing}
    assert names == {"sionna", "tensorflow", "keras", "torch"}
    for keys in (
        "project scripts",
        "project optional-dependencies dask",
        "tool setuptools package-data",
    ):
        a, b = first, second
        for key in keys.split():
            a, b = a[key], b[key]
        assert a == b
