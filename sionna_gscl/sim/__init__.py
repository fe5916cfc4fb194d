"""Monte Carlo simulation of total and undetected error probabilities."""

from typing import TYPE_CHECKING

from sionna_gscl.lazy import lazy_getattr

if TYPE_CHECKING:
    from sionna_gscl.files.results_reading import read_results
    from sionna_gscl.sim.calibration import calibrate
    from sionna_gscl.sim.link import AwgnLink
    from sionna_gscl.sim.plots import plot_results
    from sionna_gscl.sim.simulation import simulate

__all__ = ["AwgnLink", "calibrate", "plot_results", "read_results", "simulate"]

__getattr__ = lazy_getattr(
    __name__,
    {
        "AwgnLink": "link",
        "calibrate": "calibration",
        "plot_results": "plots",
        "read_results": ".files.results_reading",
        "simulate": "simulation",
    },
)
