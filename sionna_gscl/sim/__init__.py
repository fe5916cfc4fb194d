"""Monte Carlo simulation of total and undetected error probabilities."""

from typing import TYPE_CHECKING

from sionna_gscl.lazy import lazy_getattr

if TYPE_CHECKING:
    from sionna_gscl.files.results_reading import read_results
    from sionna_gscl.sim.bounds import converse_bound, rcu_bound
    from sionna_gscl.sim.calibration import calibrate
    from sionna_gscl.sim.link import AwgnLink
    from sionna_gscl.sim.plots import plot_results
    from sionna_gscl.sim.requirement import required_ebno
    from sionna_gscl.sim.simulation import simulate

__all__ = [
    "AwgnLink",
    "calibrate",
    "converse_bound",
    "plot_results",
    "rcu_bound",
    "read_results",
    "required_ebno",
    "simulate",
]

__getattr__ = lazy_getattr(
    __name__,
    {
        "AwgnLink": "link",
        "calibrate": "calibration",
        "converse_bound": "bounds",
        "plot_results": "plots",
        "rcu_bound": "bounds",
        "read_results": ".files.results_reading",
        "required_ebno": "requirement",
        "simulate": "simulation",
    },
)


def __dir__() -> list[str]:
    return __all__
