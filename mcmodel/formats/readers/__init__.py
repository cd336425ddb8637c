"""One module for each format, named as in `format=`.

Each has `recognises(source)`, true only for a file that is surely its own, and
`read(source, problem, **options)`.
"""
