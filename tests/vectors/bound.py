"""Prints bound.json, from "Bound directions" in docs/protocol.md and not from the Rust code.

    pip install cryptography && python bound.py > bound.json
"""

import json
import math
import struct

from cryptography.hazmat.primitives.ciphers import Cipher, algorithms, modes

from primitives import P, labelled, public_seed, sized, stream

REPORTS, DIMENSION, TAU, CLIP = 11, 40, math.tanh(1.0), 20.0
GRADIENT = [i % 11 - 5 for i in range(DIMENSION)]
MAGNITUDES = [1, 11, 20, 28, 39, 58, 77, 123]
DEPLOYMENT, NAME = bytes([1] * 32), bytes([7] * 32) + struct.pack("<I", 2)
ATTEMPT = DEPLOYMENT + struct.pack("<Q", 1)


def elements(seed: bytes, count: int) -> list[int]:
    draw = stream(seed)
    return [draw(16) for _ in range(count)]


def element(value: int) -> bytes:
    return (value % P).to_bytes(16, "little")


def direction(row: int) -> list[int]:
    key = (P - row if row % 2 else row) // 2
    keystream = Cipher(algorithms.AES(key.to_bytes(16, "little")), modes.CTR(bytes(16))).encryptor().update(bytes(DIMENSION))
    return [MAGNITUDES[byte & 7] * (-1 if byte & 8 else 1) for byte in keystream]


def dot(left: list[int], right: list[int]) -> int:
    return sum(a * b for a, b in zip(left, right, strict=True))


draw = stream(public_seed("bound", 0))
seeds = [draw(32).to_bytes(32, "little") for _ in range(2)]
u_1, u_2 = (
    elements(labelled("directions", seed + labelled("binding", DEPLOYMENT + bytes([holder]) + NAME)), REPORTS)
    for holder, seed in enumerate(seeds)
)
signs = []
for u in ((a + b) % P for a, b in zip(u_1, u_2)):
    lean = math.copysign(min(1, math.sqrt(dot(GRADIENT, GRADIENT)) / CLIP), dot(direction(u), GRADIENT))
    is_plus = (draw(8) >> 11) / 2**53 < (1 + TAU * lean) / 2
    signs.append(1 if is_plus == (u % 2 == 1) else -1)
flips = sum(1 << i for i, sign in enumerate(signs) if sign < 0).to_bytes((REPORTS + 7) // 8, "little")
r_1, r_2 = ([sign * u for sign, u in zip(signs, shares)] for shares in (u_1, u_2))
rows = [(a + b) % P for a, b in zip(r_1, r_2)]

of_s1, k_2 = elements(seeds[0], 2 * REPORTS), elements(seeds[1], REPORTS)
k_1, t_1 = of_s1[::2], of_s1[1::2]
t_2 = [(a + b) * row - t for a, b, row, t in zip(k_1, k_2, rows, t_1)]

# The admission check passes, so its two shares of w·z cancel. S1's follows from z = 0 and the dealer's draws.
context = labelled("context", ATTEMPT + sized(b"admission") + labelled("name", NAME))
pair_keys = [labelled("pair key", ATTEMPT + public_seed(f"S{a} to S3", 0) + public_seed(f"S3 to S{a}", 0)) for a in (1, 2)]
(w_x, b_x, _, wb_x), (_, b_y, _, _) = (elements(labelled("triple", key + context), 2 * REPORTS + 4)[-4:] for key in pair_keys)
f_x, last_context = wb_x - w_x * (b_x + b_y), labelled("flips", context + sized(flips))

answers = {
    "rows": [str(row) for row in rows],
    "payloads": [
        (seed + sized(flips) + struct.pack("<I", len(tags)) + b"".join(map(element, tags))).hex()
        for seed, tags in zip(seeds, ([], t_2))
    ],
    "shares": [
        labelled("vector", struct.pack("<I", REPORTS) + b"".join(element(part) for row in zip(*parts) for part in row)).hex()
        for parts in ((r_1, k_1, t_1), (r_2, k_2, t_2))
    ],
    "proofs": [labelled(side, last_context + element(f_x)).hex() for side in "XY"],
    "sum": [sum((1 if row % 2 else -1) * direction(row)[i] for row in rows) for i in range(DIMENSION)],
}
print("{\n" + ",\n".join(f'  "{key}": {json.dumps(value)}' for key, value in answers.items()) + "\n}")
