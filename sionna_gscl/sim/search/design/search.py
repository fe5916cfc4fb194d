"""The steps of the search. Each has a fixed amount of work, so that a seed repeats the result."""

import itertools
import math
from collections.abc import Callable
from typing import Any

import numpy as np
from tqdm.auto import tqdm

from sionna_gscl.arguments import arg, flag, power_of_two, real_number, whole_number
from sionna_gscl.codes.code import Code
from sionna_gscl.engines.schedule import Schedule
from sionna_gscl.sim.search.design.columns import MAX_PAYLOAD, best_columns, without_idle_bits
from sionna_gscl.sim.search.design.forecast import Forecast, Neighbours, ebno_of_random_code
from sionna_gscl.sim.search.design.goal import TARGET_RISK, Goal, decoded, measured_risk
from sionna_gscl.sim.search.design.precoders import tuned_code
from sionna_gscl.sim.search.design.profiles import best_profile, profiles_by_caution
from sionna_gscl.sim.search.design.rate_matching import Mask, RateMatching, rate_matchings

_SHORTEST, _LONGEST = 16, 512
_LEAST_UEP = 1e-12
_VARIED_MATCHINGS = 3
_ROUNDS = ((12, 3), (6, 6), (3, 12))  # the codes in each round, and the batches for each code

Tick = Callable[[], Any]


def design_code(
    k: int,
    n: int,
    *,
    list_size: int = 32,
    target_uep: float = 1e-5,
    seed: int = 0,
    progress: bool = True,
) -> Code:
    """Search for a code that sends k bits in n, with few erasures at a given UEP.

    The search looks for the code that reaches `target_uep` and a TEP of 1e-3 at the lowest Eb/N0
    on AWGN. It takes up to a few minutes, so keep the result with `write_code`.
    It does not certify the UEP: `sim.calibrate` finds the threshold that does.

    Parameters
    ----------
    k : int
        The number of payload bits, from 1 to n - 1.
    n : int
        The number of transmitted bits, from 16 to 512. It need not be a power of two.
    list_size : int
        The longest list that your decoder will use. A longer list allows a stronger code.
    target_uep : float
        The largest share of frames that may be accepted and wrong.
    seed : int
        The same seed gives the same code, whatever the load and the number of threads.
    progress : bool
        Whether to show a progress bar.

    Examples
    --------
    >>> design_code(k=5, n=20, list_size=4, progress=False)
    <Code k=5, n=20, precoded, mother length 32>
    """
    goal = _checked_goal(k, n, list_size, target_uep)
    rng, matchings = np.random.default_rng(whole_number("seed", seed)), rate_matchings(goal.n)
    ticks = len(matchings) + _ROUNDS[0][0] + sum(batches for _, batches in _ROUNDS)
    title, is_quiet = f"designing ({goal.n},{goal.k})", not flag("progress", progress)
    with tqdm(desc=title, total=ticks, unit=" steps", leave=False, disable=is_quiet) as bar:
        ebno_db = _forecast_ebno(goal, matchings[-1], rng)
        proposals = itertools.cycle(_proposals(goal, matchings, ebno_db, rng, bar.update))
        codes = []
        for forecast, is_info in itertools.islice(proposals, _ROUNDS[0][0]):
            codes.append(without_idle_bits(tuned_code(forecast, is_info, rng)))
            bar.update()
        if goal.k <= MAX_PAYLOAD:
            codes.insert(0, best_columns(codes, Neighbours(goal, ebno_db)))
            if 2**goal.k <= goal.list_size:  # the list holds every word, so only weights matter
                return codes[0]
        return _winner(goal, list(dict.fromkeys(codes)), ebno_db, rng, bar.update)


def _checked_goal(k: Any, n: Any, list_size: Any, target_uep: Any) -> Goal:
    k, n = whole_number("k", k, minimum=1), whole_number("n", n)
    if not _SHORTEST <= n <= _LONGEST:
        raise ValueError(
            f"Codes are designed for n from {_SHORTEST} to {_LONGEST}, not for n = {n}. "
            "The uplink code of 5G comes in greater lengths."
        )
    if k >= n:
        raise ValueError(
            f"{arg('k')} = {k} leaves no redundancy in n = {n}; k must be less than n."
        )
    if not _LEAST_UEP <= (target_uep := real_number("target_uep", target_uep)) < 1:
        raise ValueError(
            f"{arg('target_uep')} must be at least {_LEAST_UEP:g} and below 1, got {target_uep:g}."
        )
    list_size, length = power_of_two("list_size", list_size), 1 << (n - 1).bit_length()
    Schedule(Code(length, np.arange(length - k)), list_size)  # refuses a list that is too long
    return Goal(k, n, list_size, target_uep)


def _forecast_ebno(goal: Goal, matching: RateMatching, rng: np.random.Generator) -> float:
    """Roughly the Eb/N0 at which a good profile has the target risk."""
    ebno_db = ebno_of_random_code(goal, TARGET_RISK)
    for _ in range(3):
        forecast = Forecast(goal, matching, ebno_db, rng)
        ebno_db = _corrected(goal, ebno_db, forecast.risk(best_profile(forecast)[None])[0])
    return ebno_db


def _corrected(goal: Goal, ebno_db: float, risk: float) -> float:
    """From an Eb/N0 that gave `risk` to one nearer the target, along a random code's curve."""
    target = ebno_of_random_code(goal, TARGET_RISK)
    return ebno_db + target - ebno_of_random_code(goal, min(max(risk, 1e-5), 0.5))


def _proposals(
    goal: Goal, matchings: list[RateMatching], ebno_db: float, rng: np.random.Generator, tick: Tick
) -> list[tuple[Forecast, Mask]]:
    """One profile for each rate matching and several for the best, with the least risk first."""

    def risk(proposal: tuple[Forecast, Mask]) -> float:
        return proposal[0].risk(proposal[1][None])[0]

    firsts, seed = [], rng.integers(2**63)
    for matching in matchings:
        forecast = Forecast(goal, matching, ebno_db, np.random.default_rng(seed))
        firsts.append((forecast, best_profile(forecast)))
        tick()
    firsts.sort(key=risk)
    varied = [
        (forecast, is_info)
        for forecast, first in firsts[:_VARIED_MATCHINGS]
        for is_info in np.unique(profiles_by_caution(forecast, first), axis=0)
    ]
    return sorted(varied + firsts[_VARIED_MATCHINGS:], key=risk)


def _winner(
    goal: Goal, codes: list[Code], ebno_db: float, rng: np.random.Generator, tick: Tick
) -> Code:
    """Each round has fresh noise and half the codes. A code is ranked on all its rounds."""
    scores = dict.fromkeys(codes, 0.0)
    for places, batches in _ROUNDS:
        codes, outcomes = sorted(codes, key=scores.__getitem__)[:places], []
        for _ in range(batches):
            outcomes.append(decoded(goal, codes, ebno_db, rng))
            tick()
        risks = [
            measured_risk(goal, *map(np.hstack, zip(*of_code, strict=True)))
            for of_code in zip(*outcomes, strict=True)
        ]
        for code, risk in zip(codes, risks, strict=True):
            scores[code] += batches * math.log(risk + 1e-300)
        ebno_db = _corrected(goal, ebno_db, float(np.median(risks)))
    return min(codes, key=scores.__getitem__)
