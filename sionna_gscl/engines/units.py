"""The unit in which both back ends hold LLRs and costs."""


def nats_per_unit(n: int) -> float:
    """A power of two, so scaling is exact, and so large that no sum of n LLRs overflows.

    An overflow would turn a merely unlikely word into an impossible one.
    """
    return 2.0 * n
