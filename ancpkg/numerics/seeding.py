"""Random numbers that can be made again."""

import hashlib

import numpy as np


def generator(*key: object) -> np.random.Generator:
    """Random numbers that depend on the key alone, so that one subject never changes another."""
    return np.random.default_rng(int.from_bytes(hashlib.sha256(repr(key).encode()).digest()))
