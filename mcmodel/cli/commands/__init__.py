"""One module for each command, with `add_arguments(parser)` and `run(options)`.

All are imported at start-up, so they import what is slow to load inside `run`.
"""
