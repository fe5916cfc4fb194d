"""The options that the simulating commands share."""

import contextlib
import sys
from argparse import ArgumentParser, Namespace
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

from sionna_gscl.cli.code_options import add_code_options, code_from
from sionna_gscl.cli.grid_options import OFDM, SUMMARY, add_grid_options, channel_from
from sionna_gscl.cli.scheduler import dask_client
from sionna_gscl.cli.values import count, given
from sionna_gscl.decoding.options import ENGINES
from sionna_gscl.sim.link.channels import NAMED, UnknownGain

if TYPE_CHECKING:
    from sionna_gscl.sim.link.built_in import CodeLink


def add_link_options(parser: ArgumentParser, out_help: str) -> None:
    """What to simulate, and where to keep its results."""
    add_code_options(parser)
    add = parser.add_argument_group("decoder").add_argument
    add("--engine", type=str.lower, choices=ENGINES,
        help="merge is exact, list suits polar-like codes, and ordered any short code (default: "
        "auto, which is exact if that is little work)")  # fmt: skip
    add("--list-size", type=count, metavar="L",
        help="decode with a list of L paths, or let the ordered engine try L words")  # fmt: skip
    add("--stop-ratio", type=float, metavar="NATS",
        help="grow towards L only while the log-ratio is below this")  # fmt: skip
    add("--max-work", type=count, metavar="W",
        help="the most work that exact decoding may take; above it, another engine runs "
        "(default: 4194304)")  # fmt: skip
    add("--precision", choices=["single", "double"], default="single", help="(default: single)")
    add = parser.add_argument_group("link").add_argument
    channels = "; ".join(f"{name}: {channel.summary}" for name, channel in NAMED.items())
    add(
        "--channel",
        type=str.lower,
        choices=[*NAMED, OFDM],
        default="awgn",
        help=f"{channels}; {OFDM}: {SUMMARY} (default: awgn)",
    )
    text = "Rayleigh gains in a word, each for a stretch of its bits (default: one for each bit)"
    add("--gains", type=int, metavar="G", help=text)
    text = f"pilot symbols in a frame, if the gain is unknown (default: {UnknownGain.pilots})"
    add("--pilots", type=int, metavar="P", help=text)
    text = f"gains to weigh there; 1 trusts the estimate (default: {UnknownGain.hypotheses})"
    add("--hypotheses", type=int, metavar="M", help=text)
    add("--out", type=Path, metavar="CSV", help=out_help)
    add("--label", default="", help="a name for plots; a saved run of this link is renamed to it")
    add("--rare", type=count, nargs="?", const=True, metavar="RUNS",
        help="also count rare undetected errors, down to 1e-9 and below, as the mean of this many "
        "runs of splitting (default: 16)")  # fmt: skip
    add_grid_options(parser)


def add_run_options(parser: ArgumentParser, usual_frames: str) -> Callable[..., object]:
    add = parser.add_argument_group("run").add_argument
    add("--max-frames", type=count, metavar="N",
        help=f"the frames to simulate at each Eb/N0 (default: {usual_frames})")  # fmt: skip
    add("--batch-size", type=count, metavar="N", help="frames in a batch (default: 2097152 / n)")
    add("--seed", type=int, help="fixes the noise (default: the saved run's seed, or a random one)")
    add("--device", type=str.lower, choices=["auto", "cpu", "gpu"], default="auto",
        help="auto, the default, takes a GPU if TensorFlow sees one")  # fmt: skip
    add("--scheduler", metavar="ADDRESS", help="run on the Dask cluster at this address")
    return add


def link_from(options: Namespace) -> "CodeLink":
    from sionna_gscl.sim.link.built_in import CodeLink  # late, so that --help answers at once

    names = ["engine", "list_size", "stop_ratio", "max_work", "precision"]
    names += ["gains", "pilots", "hypotheses", "device"]
    code, arguments = code_from(options), given(**{name: getattr(options, name) for name in names})
    return CodeLink(code, channel=channel_from(options, code.n), **arguments)


@contextlib.contextmanager
def run_options(options: Namespace) -> Iterator[dict[str, Any]]:
    with dask_client(options.scheduler) as client:
        yield given(
            max_frames=options.max_frames,
            batch_size=options.batch_size,
            seed=options.seed,
            rare=getattr(options, "rare", None),
            client=client,
            progress=sys.stderr.isatty(),
        )
