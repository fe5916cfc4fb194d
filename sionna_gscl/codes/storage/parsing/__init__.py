"""From bytes to numbers, without asking what they mean.

`formats` recognises the format. JSON, .npy, .mat and `source` code give named `entries`, and
`plain_text` gives rows. `arrays` finds the lists of numbers in either.
"""
