"""From a parsed file to a polar code.

1. `contents` picks the arrays that describe the frozen set.
2. `candidates` lists every reading of an array, and `choice` takes one of them.
3. `frozen_set` makes the code. It asks `bit_tables` whether rows of bits are really one mask.
4. `precoder` looks for a precoder among the other entries.
"""
