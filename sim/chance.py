"""One random stream per source of chance, so that every policy meets the same luck."""

import zlib

import numpy as np

Seed = int | tuple[int, ...]


def stream(seed: Seed, source: str, period: int = 0) -> np.random.Generator:
    entropy = seed if isinstance(seed, tuple) else (seed,)
    key = (zlib.crc32(source.encode()), period)
    return np.random.default_rng(np.random.SeedSequence(entropy, spawn_key=key))
