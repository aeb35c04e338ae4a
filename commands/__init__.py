"""The built-in commands, installed as `orbsh.commands`, with one module for each group of related commands.

A command is a function under `@command`. Its annotations declare its arguments, and its docstring is its help. It calls
the library and returns a `Result`, which holds the data and the views (notes, tables, figures) to show. It prints
nothing itself. Modules whose names begin with `_` hold options and views that several commands share.
"""
