"""Which engine runs."""

import itertools

from sionna_gscl.codes.polar import PolarCode
from sionna_gscl.decoding.backend import Method
from sionna_gscl.decoding.options import Options
from sionna_gscl.engines.choice import DEFAULT_LIST_SIZE, choose_method
from sionna_gscl.engines.schedule import Schedule


class Methods:
    """The methods that a frame may go through, in turn. Only an adaptive list has several."""

    def __init__(self, code: PolarCode, options: Options) -> None:
        self._code, self._options = code, options
        self._made: dict[int | None, tuple[Method, ...]] = {}

    def __call__(self, needs_ratio: bool) -> tuple[Method, ...]:
        options, list_size = self._options, self._options.list_size
        # The merge engine's output always passes the CRC, which would then detect nothing.
        if self._code.crc and (options.return_crc_status or not needs_ratio):
            list_size = list_size or DEFAULT_LIST_SIZE
        if list_size not in self._made:
            last = choose_method(self._code, list_size, options.max_work)
            self._made[list_size] = (*self._shorter_lists(last), last)
        return self._made[list_size]

    def _shorter_lists(self, last: Method) -> list[Schedule]:
        if self._options.stop_ratio is None or not isinstance(last, Schedule):
            return []
        sizes = itertools.takewhile(last.paths.__gt__, (2 * 4**i for i in itertools.count()))
        return [Schedule.of(self._code, size) for size in sizes]
