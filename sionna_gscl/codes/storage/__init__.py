"""Code files.

`read` has `formats` load a file. That gives a stored code, a matrix for `matrices`, or else the
`contents` from which `frozen_set` works out a polar code. `rest` accounts for everything else.
"""
