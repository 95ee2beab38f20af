"""Prints tally.json: a round of three lanes, from docs/protocol.md and not from the Rust code.

    pip install cryptography && python tally.py > tally.json
"""

import json
import math
import struct

from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey

from primitives import P, labelled, permutation, public_seed, sized, stream

CELLS, PEOPLE, COVER_PER_CELL = [2, 2, 5], 3, 2
ATTEMPT = bytes([1] * 32) + struct.pack("<Q", 1)  # the deployment's digest, and the attempt's number
PAIRS = [(1, 2), (1, 3), (2, 3)]


def pair_seed(a: int, b: int, label: str, step: str, subject: bytes) -> bytes:
    key = labelled("pair key", ATTEMPT + public_seed(f"S{a} to S{b}", 0) + public_seed(f"S{b} to S{a}", 0))
    return labelled(label, key + labelled("context", ATTEMPT + sized(step.encode()) + subject))


def seat(volunteer: int) -> bytes:
    key = Ed25519PrivateKey.from_private_bytes(labelled("signing key", public_seed("volunteer", volunteer)))
    return key.public_key().public_bytes_raw()


volunteers = sorted(range(PEOPLE), key=seat)
roster = labelled("roster", struct.pack("<I", PEOPLE) + b"".join(map(seat, volunteers)))
cover = [stream(pair_seed(a, b, "cover reports", "cover", bytes(32))) for a, b in PAIRS]
lanes = [
    [1000 + volunteer * len(CELLS) + lane for volunteer in volunteers]
    + [sum(part(16) for part in cover) % P for _ in range(COVER_PER_CELL * cells)]
    for lane, cells in enumerate(CELLS)
]
for (a, b), label in zip(PAIRS, ["pi12", "pi1", "pi2"]):
    draw = stream(pair_seed(a, b, label, "shuffle", roster))
    lanes = [[rows[source] for source in permutation(draw, len(rows))] for rows in lanes]

opened = [row for rows in lanes for row in rows]
counts = [sum(row % cells == cell for row in rows) for rows, cells in zip(lanes, CELLS) for cell in range(cells)]
published = struct.pack(f"<{1 + len(counts)}I", PEOPLE, *counts)

draw = stream(public_seed("coin", 0))
tosses = [(draw(8) >> 11 < math.ceil(0.4 * 2**53), draw(8) % 6) for _ in range(24)]
answers = {
    "rows": labelled("vector", struct.pack("<I", len(opened)) + b"".join(r.to_bytes(16, "little") for r in opened)).hex(),
    "published": published.hex(),
    "checkpoint": labelled("counts", struct.pack("<I", 1) + sized(published)).hex(),
    "tossed": [random if is_random else 1 for is_random, random in tosses],
    "row": str(next(row for row in iter(lambda: draw(16), None) if row % 6 == 3)),
}
print(json.dumps(answers))
