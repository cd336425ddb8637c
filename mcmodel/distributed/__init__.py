"""Work on other processes and machines: independent parts, batches, and block-wise multicut.

Only the block-wise solver and `cluster` need the `dask` extra.
"""
