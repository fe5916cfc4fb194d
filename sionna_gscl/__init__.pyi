from . import sim as sim
from .codes.code import Code as Code
from .codes.families.construction import constrained_code as constrained_code
from .codes.families.construction import generate_constrained_code as generate_constrained_code
from .codes.families.nr import nr_code as nr_code
from .codes.families.pac import generate_pac_code as generate_pac_code
from .codes.families.pac import pac_code as pac_code
from .codes.linear import linear_code as linear_code
from .codes.polar import mixing_factor as mixing_factor
from .codes.polar import polar_code as polar_code
from .codes.storage.read import read_code as read_code
from .codes.storage.write import write_code as write_code
from .decoding.numpy_decoder import NumpyDecoder as NumpyDecoder
from .engines.weights import weight_distribution as weight_distribution
from .layers.decoder import PolarGSCLDecoder as PolarGSCLDecoder
from .layers.decoder_5g import Polar5GGSCLDecoder as Polar5GGSCLDecoder
from .layers.demapper import HypothesisDemapper as HypothesisDemapper
from .layers.demapper import gain_hypotheses as gain_hypotheses
from .layers.encoder import ConstrainedPolarEncoder as ConstrainedPolarEncoder
from .layers.encoder import GSCLEncoder as GSCLEncoder
from .layers.encoder import NRPolarEncoder as NRPolarEncoder
from .layers.encoder import PrecodedPolarEncoder as PrecodedPolarEncoder
from .layers.forney import GSCLDecoder as GSCLDecoder
from .sim.search.design.search import design_code as design_code
from .threshold import threshold_for as threshold_for

__version__: str
