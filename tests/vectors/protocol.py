"""Prints protocol.json, from docs/protocol.md and not from the Rust code.

    pip install cryptography numpy && python protocol.py > protocol.json
"""

import hashlib
import json
import math
import struct

import numpy as np
from cryptography.hazmat.primitives.ciphers import Cipher, algorithms, modes

from primitives import P, labelled, permutation, public_seed, sized, stream

MAGNITUDES = [1, 11, 20, 28, 39, 58, 77, 123]
LEVELS = np.array(MAGNITUDES + [-m for m in MAGNITUDES])
DIMENSION = 20_001


def direction(seed):
    cipher = Cipher(algorithms.AES(seed.to_bytes(16, "little")), modes.CTR(bytes(16))).encryptor()
    groups = np.frombuffer(cipher.update(bytes(64 * (DIMENSION // 128 + 1))), "u1").reshape(-1, 64)
    return LEVELS[np.hstack([groups & 15, groups >> 4]).ravel()[:DIMENSION]]


draw = stream(public_seed("elements", 7))
a, b = draw(16), draw(16)

tau, clip = math.tanh(1.0), 500.0
gradient = np.arange(DIMENSION) % 11 - 5.0
draw, reports = stream(public_seed("reports", 7)), []
for _ in range(300):
    seed = draw(16) >> 2
    lean = np.sign(direction(seed) @ gradient) * min(1, np.linalg.norm(gradient) / clip)
    reports.append(2 * seed + int((draw(8) >> 11) / 2**53 < (1 + tau * lean) / 2))
total = sum((2 * (report & 1) - 1) * direction(report >> 1) for report in reports)

draw, among_cover = stream(public_seed("reports", 7)), []
for _ in range(20):
    seed = draw(16) >> 1  # drawn again with probability below 2^-120
    among_cover.append(2 * seed + int((draw(8) >> 11) < 2**52))

single = np.float32
scale = clip * math.sqrt(math.pi / 2) / (tau * math.sqrt(np.mean(LEVELS**2)))
mean = (total * (scale / len(reports))).astype(single)
weights, velocity, average = np.zeros((3, DIMENSION), single)
for t in (1, 2, 3):
    velocity = single(0.5) * velocity + mean
    weights = weights - single(0.1) / np.sqrt(single(t)) * velocity
    weights = weights * single(min(1, 1000 / math.sqrt(np.cumsum(weights.astype(float) ** 2)[-1])))
    if t >= 2:
        average = average + (weights - average) / single(t - 1)
state = struct.pack("<I", 3) + b"".join(sized(part.tobytes()) for part in (weights, velocity, average))

answers = {
    "product": str(a * b % P),
    "permutation": permutation(stream(public_seed("permutation", 7)), 12),
    "direction_start": direction(1)[:8].tolist(),
    "direction": hashlib.sha256(direction(1).astype("i1").tobytes()).hexdigest(),
    "reports": hashlib.sha256(b"".join(report.to_bytes(16, "little") for report in reports)).hexdigest(),
    "among_cover": hashlib.sha256(b"".join(report.to_bytes(16, "little") for report in among_cover)).hexdigest(),
    "sum": hashlib.sha256(total.astype("<i4").tobytes()).hexdigest(),
    "model": labelled("model", sized(weights.tobytes())).hex(),
    "checkpoint": labelled("checkpoint", state).hex(),
}
print("{\n" + ",\n".join(f'  "{key}": {json.dumps(value)}' for key, value in answers.items()) + "\n}")
