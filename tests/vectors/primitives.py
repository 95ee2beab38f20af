"""The "Primitives" of docs/protocol.md, for the scripts beside this file."""

import hashlib
import struct
from typing import Callable

from cryptography.hazmat.primitives.ciphers import Cipher, algorithms

P = 2**128 - 159

# Takes a number of bytes from a stream, as a little-endian integer.
Draw = Callable[[int], int]


def sized(data: bytes) -> bytes:
    return struct.pack("<I", len(data)) + data


def labelled(label: str, data: bytes) -> bytes:
    return hashlib.sha256(sized(b"camel/1") + sized(label.encode()) + data).digest()


def public_seed(label: str, number: int) -> bytes:
    return labelled(label, struct.pack("<Q", number))


def stream(seed: bytes) -> Draw:
    cipher = Cipher(algorithms.ChaCha20(seed, bytes(16)), None).encryptor()
    return lambda size: int.from_bytes(cipher.update(bytes(size)), "little")


def permutation(draw: Draw, size: int) -> list[int]:
    order = list(range(size))
    for i in range(size):
        j = i + draw(8) % (size - i)  # a rejection has probability below size / 2^64
        order[i], order[j] = order[j], order[i]
    return order
