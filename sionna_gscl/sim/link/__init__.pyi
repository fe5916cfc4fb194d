from .built_in import AwgnLink as AwgnLink
from .built_in import CodeLink as CodeLink
from .built_in import _rebuild as _rebuild  # pickles of version 0.2 look for it here
from .noise import NoiseLink as NoiseLink
