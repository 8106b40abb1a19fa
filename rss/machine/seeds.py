"""Replication seeds: distinct, unrelated in appearance, and within 1..2^31-1."""

from collections.abc import Callable
from functools import lru_cache
from hashlib import blake2b, sha512

import numpy as np

_HALF = 0xFFFF
_LARGEST = 2**31 - 1


@lru_cache(maxsize=4096)
def replication_seed(study_seed: int, index: int) -> int:
    """The seed of replication `index`.

    A Feistel network permutes the 32-bit words, so no two indexes collide and nothing has to be
    remembered. Applying it until the word is in range keeps it a permutation of that range.
    """
    word = index + 1
    while True:
        left, right = word >> 16, word & _HALF
        for key in _round_keys(study_seed):
            left, right = right, left ^ _mixed(right, key)
        word = left << 16 | right
        if 1 <= word <= _LARGEST:
            return word


def replication_index(study_seed: int, seed: int) -> int:
    """The inverse of `replication_seed`, or −1 for a number that is no seed of ours."""
    word = seed
    while 1 <= seed <= _LARGEST:
        left, right = word >> 16, word & _HALF
        for key in reversed(_round_keys(study_seed)):
            left, right = right ^ _mixed(left, key), left
        word = left << 16 | right
        if 1 <= word <= _LARGEST:
            return word - 1
    return -1


def order_luck(study_seed: int) -> Callable[[], float]:
    """Draws that shuffle the requests. NumPy never changes this stream, so journals replay."""
    name = f"order {study_seed}".encode()
    key = (name + sha512(name).digest())[::-1]
    words = np.frombuffer(key + bytes(-len(key) % 4), "<u4")
    return np.random.RandomState(words).random_sample


def _mixed(half: int, key: int) -> int:
    mixed = (half ^ key) * 0x9E3779B1 & 0xFFFFFFFF
    return ((mixed ^ mixed >> 15) * 0x85EBCA6B & 0xFFFFFFFF) >> 16


@lru_cache(maxsize=16)
def _round_keys(study_seed: int) -> tuple[int, ...]:
    digest = blake2b(str(study_seed).encode(), digest_size=16).digest()
    return tuple(int.from_bytes(digest[start : start + 4]) for start in range(0, 16, 4))
