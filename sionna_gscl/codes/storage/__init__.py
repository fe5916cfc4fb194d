"""Code files. `write` makes them, and `read` leads a file through these steps:

1. `parsing` turns its bytes into named entries or plain text. Our own JSON is a Code at once.
2. `matrices` makes the code if the file holds a generator or a parity-check matrix.
3. Otherwise `polar` finds the frozen set, and then any precoder.
4. `remarks` names whatever was not read but could change the code.

`reading` has the user's hints and the meanings that numbers can have. `order` measures how well
a meaning fits what is known of every polar code.
"""
