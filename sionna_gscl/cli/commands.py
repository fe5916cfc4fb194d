"""What each subcommand does."""

import contextlib
import math
import sys
from argparse import Namespace
from collections.abc import Iterator
from typing import Any

from sionna_gscl import sim
from sionna_gscl.cli.code_options import code_from, family_of, given
from sionna_gscl.cli.startup import dask_client
from sionna_gscl.cli.tables import print_codes, print_results
from sionna_gscl.codes.construction import generate_constrained_code
from sionna_gscl.codes.files import write_code
from sionna_gscl.codes.polar import mixing_factor

_PAPER_CODES = ((128, 96), (64, 48))
# The paper states neither its points nor its thresholds.
_PAPER_EBNO_DBS = (2, 3, 4, 5, 6, 7, 8, 9)
_PAPER_THRESHOLDS = (-math.inf, 0, 0.05, 0.1)


def design(options: Namespace) -> None:
    family, code = family_of(options), code_from(options)
    codes = {family: code}
    if family == "constrained":
        codes["unconstrained"] = code_from(options, "unconstrained")
    if options.out:
        write_code(options.out, code)
    print_codes(codes)


def simulate(options: Namespace) -> None:
    link = _link(options)
    with _run_options(options) as run:
        results = sim.simulate(
            link,
            options.ebno,
            options.thresholds,
            target_errors=options.target_errors,
            out=options.out,
            label=options.label,
            **run,
        )
    print_results(results)


def calibrate(options: Namespace) -> None:
    link = _link(options)
    with _run_options(options) as run:
        result = sim.calibrate(link, options.ebno, options.target_uep, **run)
    if result.erasures == result.frames:
        raise ValueError("Only erasing every frame meets this target; raise Eb/N0 or the target.")
    print_results([result])
    print(
        f"\nthreshold = {result.threshold:.6g} keeps the UEP below {options.target_uep:g}, "
        f"at a TEP of {result.tep:.3g}."
    )


def plot(options: Namespace) -> None:
    out = options.out or options.results[0].with_suffix(".png")
    if out.suffix.lower() not in (".png", ".pdf", ".svg"):
        raise ValueError(f"Cannot write {out}: its name must end in .png, .pdf or .svg.")
    results = [result for path in options.results for result in sim.read_results(path)]
    sim.plot_results(results, options.title).savefig(out)
    print(f"Wrote {out}")


def reproduce(options: Namespace) -> None:
    options.out.mkdir(parents=True, exist_ok=True)
    frames = (100_000 if options.paper_decoder else 2_000_000) // (4 if options.quick else 1)
    for n, k in _PAPER_CODES:
        frozen_pos, _ = generate_constrained_code(k, n)
        gamma = mixing_factor(frozen_pos, n)
        link = sim.AwgnLink(frozen_pos, n, 2**gamma if options.paper_decoder else None)
        out = options.out / f"polar_{n}_{k}.csv"
        with _run_options(options) as run:
            run.setdefault("max_frames", frames)
            print_results(sim.simulate(link, _PAPER_EBNO_DBS, _PAPER_THRESHOLDS, out=out, **run))
        # Drawn from the file, so that both decoders appear once both have run.
        figure = sim.plot_results(sim.read_results(out), f"({n},{k}) polar code, γ = {gamma}")
        for suffix in (".png", ".pdf"):
            figure.savefig(out.with_suffix(suffix))
        print(f"Wrote {out}, and the figure as .png and .pdf\n")


def _link(options: Namespace) -> Any:
    code = code_from(options)
    limit = given(max_work=options.max_work)
    return sim.AwgnLink(
        code.frozen_pos, code.n, options.list_size, options.crc, options.precision, **limit
    )


@contextlib.contextmanager
def _run_options(options: Namespace) -> Iterator[dict[str, Any]]:
    with dask_client(options.scheduler) as client:
        yield given(
            max_frames=options.max_frames,
            batch_size=options.batch_size,
            seed=options.seed,
            client=client,
            progress=sys.stderr.isatty(),
        )
