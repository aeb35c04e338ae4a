"""The shell around the library: from a typed line to a printed result.

`cli` reads the program's arguments, and `prompt` reads typed lines. `session.runner` has `language` parse each
statement, calls the command's function, logs it, and gives the result to `output`. `viewer` is the full-screen plot.
"""
