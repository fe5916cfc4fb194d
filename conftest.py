"""Each Sionna generation's environment collects what it can import."""

from importlib.metadata import version

if version("sionna").startswith("1."):
    collect_ignore = ["sionna_gscl/torch", "tests/sionna2"]
else:
    collect_ignore = ["sionna_gscl/layers", "sionna_gscl/engines/xla", "tests/sionna1"]
