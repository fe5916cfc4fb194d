from .bounds import converse_bound as converse_bound
from .bounds import rcu_bound as rcu_bound
from .link import AwgnLink as AwgnLink
from .plots import plot_results as plot_results
from .results.reading import read_results as read_results
from .run.simulation import simulate as simulate
from .search.calibration import calibrate as calibrate
from .search.requirement import required_ebno as required_ebno
