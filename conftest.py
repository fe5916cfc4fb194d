"""What each Sionna generation's environment runs, and what is left for the run before a release."""

import os
import re
from importlib.metadata import version

IS_TORCH = version("sionna").startswith("2.")
# How a file shows that it needs a framework: it imports Sionna or our helpers, or names a block.
USES_A_FRAMEWORK = re.compile(
    r"^(from|import) (sionna|framework|links)\b|GSCL(En|De)coder|PolarEncoder|Demapper", re.M
)

if IS_TORCH:
    collect_ignore = ["sionna_gscl/layers", "sionna_gscl/engines/xla", "tests/sionna1"]
else:
    collect_ignore = ["sionna_gscl/torch", "tests/sionna2"]


def pytest_addoption(parser):
    parser.addoption("--thorough", action="store_true", help="all seeds, and no shortcuts")


def pytest_configure(config):
    config.addinivalue_line("markers", "no_framework: runs once, though its file needs a framework")
    # Two test processes fill the cores already, and idle threads of these libraries spin.
    for library in ("OMP", "OPENBLAS", "MKL"):
        os.environ.setdefault(f"{library}_NUM_THREADS", "1")
    if not config.getoption("thorough"):  # optimising a graph takes longer than a test runs it
        os.environ.setdefault("XLA_FLAGS", "--xla_backend_optimization_level=0")


def pytest_collection_modifyitems(config, items):
    """What needs no framework runs under Sionna 1 alone, unless it is asked for by name."""
    if not IS_TORCH or config.getoption("thorough") or config.option.file_or_dir:
        return
    paths = {item.path for item in items}
    needy = {path for path in paths if USES_A_FRAMEWORK.search(path.read_text("utf-8"))}
    items[:] = [x for x in items if x.path in needy and not x.get_closest_marker("no_framework")]
