"""LLRs in, (bits, log_ratio) out: the merge, list and ordered engines, on two back ends."""
