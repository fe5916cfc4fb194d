"""LLRs in, (bits, log_ratio) out: the merge and list engines, on two back ends."""
