"""One random stream per source of chance, so that every policy meets the same luck."""

import zlib

import numpy as np

Seed = int | tuple[int, ...]


def stream(seed: Seed, source: str, period: int = 0) -> np.random.Generator:
    """The random numbers for one named `source` of chance, such as "losses", in one period.

    The same arguments always give the same numbers, whatever else has been drawn.
    """
    entropy = seed if isinstance(seed, tuple) else (seed,)
    key = (zlib.crc32(source.encode()), period)
    return np.random.default_rng(np.random.SeedSequence(entropy, spawn_key=key))
