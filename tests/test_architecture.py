"""The layout that docs/contributing.md describes."""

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
FRAMEWORKS = {
    "engines/xla": {"tensorflow"},
    "layers": {"tensorflow", "keras", "sionna"},
    "torch": {"torch", "sionna"},
}
CORE = ["codes", "engines", "decoding"]
# `sim` saves through `files`, which needs only the plain types that hold results.
MAY_IMPORT = {
    "codes": [],
    "engines": ["codes"],
    "decoding": ["codes", "engines"],
    "layers": CORE,
    "torch": CORE,
    "files": ["codes", "sim.results"],
    "sim": [*CORE, "files"],
    "cli": [*CORE, "files", "sim"],
}
OF_THE_LIBRARY = ("_replace", "_actions")  # named tuples and argparse


def imports(module):
    for node in ast.walk(module):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


def modules_in(*folders):
    found = [tree for name, tree in MODULES.items() if name.startswith(folders)]
    assert found
    return found


def test_every_folder_has_its_place():
    assert {name.split("/")[0] for name in MODULES if "/" in name} == set(MAY_IMPORT)


@pytest.mark.parametrize("folder", MAY_IMPORT)
def test_imports_run_one_way(folder):
    others = tuple(f"sionna_gscl.{other}." for other in MAY_IMPORT)
    allowed = tuple(f"sionna_gscl.{other}." for other in [folder, *MAY_IMPORT[folder]])
    used = {f"{name}." for tree in modules_in(f"{folder}/") for name in imports(tree)}
    assert not {name for name in used if name.startswith(others) and not name.startswith(allowed)}


def test_only_the_front_ends_and_xla_import_a_framework():
    for name, tree in MODULES.items():
        allowed = next((x for folder, x in FRAMEWORKS.items() if name.startswith(folder)), set())
        used = {imported.split(".")[0] for imported in imports(tree)}
        assert used & {"tensorflow", "keras", "torch", "sionna"} <= allowed, name
        if not name.startswith(("engines/xla", "layers")):
            assert not any("engines.xla" in imported for imported in imports(tree)), name


def test_engines_know_no_construction_and_codes_no_files():
    for tree in modules_in("engines/"):
        used = {name.split(".")[2] for name in imports(tree) if "sionna_gscl.codes." in name}
        assert used <= {"polar", "binary", "checks"}
    for tree in modules_in("codes/"):
        assert not {name.split(".")[0] for name in imports(tree)} & {"json", "csv", "scipy"}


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
    for name, tree in MODULES.items():
        calls = r"\.write_(text|bytes)\(|open\([^)]*['\"][wxa]b?['\"]|os\.(replace|link)\("
        if name not in ("files/writing.py", "cli/startup.py"):  # the second writes to the screen
            assert not re.search(calls, ast.unparse(tree)), name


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
