"""Prints attempt.json: one attempt with cover, from docs/protocol.md and not from the Rust code.

    pip install cryptography numpy && python attempt.py > attempt.json
"""

import json
import struct

import numpy as np
from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey
from numpy.typing import NDArray

from primitives import P, Draw, labelled, permutation, public_seed, sized, stream

Elements = NDArray[np.object_]
REPORTS, COVER = 3, 9000
ATTEMPT = bytes([1] * 32) + struct.pack("<Q", 1)  # the deployment's digest, and the attempt's number
PAIR_KEYS = {
    (a, b): labelled("pair key", ATTEMPT + public_seed(f"S{a} to S{b}", 0) + public_seed(f"S{b} to S{a}", 0))
    for a, b in [(1, 2), (1, 3), (2, 3)]
}
messages: dict[str, str] = {}


def context(step: str, subject: bytes) -> bytes:
    return labelled("context", ATTEMPT + sized(step.encode()) + subject)


def pair_seed(a: int, b: int, label: str, within: bytes) -> bytes:
    return labelled(label, PAIR_KEYS[min(a, b), max(a, b)] + within)


def elements(draw: Draw, *shape: int) -> Elements:
    return np.array([draw(16) for _ in range(np.prod(shape))], object).reshape(shape)


def element(value: int) -> bytes:
    return (value % P).to_bytes(16, "little")


def listed(values: Elements) -> bytes:
    return struct.pack("<I", len(values)) + b"".join(map(element, values.ravel()))


def digest(data: bytes) -> str:
    return labelled("vector", data).hex()


def send(sender: int, receiver: int, kind: str, tag: int, body: bytes) -> None:
    messages[f"S{sender} to S{receiver}: {kind}"] = digest(bytes([1, 0, tag]) + body)


def check(dealer: int, within: bytes, of_x: Elements, of_y: Elements) -> list[tuple[int, int, str, bytes]]:
    """Each message of the blind check: sender, receiver, kind and encoding."""
    (x, y), rows = sorted({1, 2, 3} - {dealer}), len(of_x)
    rho = elements(stream(pair_seed(x, y, "weights", within)), rows)
    draw_x, draw_y = (stream(pair_seed(checker, dealer, "triple", within)) for checker in (x, y))
    m_x, (w_x, b_x, c_x, wb_x) = elements(draw_x, 2 * rows), elements(draw_x, 4)
    m_y, (w_y, b_y) = elements(draw_y, 2 * rows), elements(draw_y, 2)
    c_y, wb_y = m_x @ m_y - c_x, (w_x + w_y) * (b_x + b_y) - wb_x
    v_x, v_y = np.hstack([rho * of_x[:, 1], of_x[:, 0]]), np.hstack([of_y[:, 0], rho * of_y[:, 1]])
    own_x, own_y = (rho @ (shares[:, 2] - shares[:, 1] * shares[:, 0]) for shares in (of_x, of_y))
    d_x, d_y = own_x - (v_x @ (v_y + m_y) + c_x) - b_x, own_y - (c_y - (v_x + m_x) @ m_y) - b_y
    f_x, f_y = w_x * (d_x + d_y) + wb_x, w_y * (d_x + d_y) + wb_y
    assert (f_x + f_y) % P == 0
    return [
        (x, y, "masked", b"\1" + listed(v_x + m_x)),
        (y, x, "masked", b"\1" + listed(v_y + m_y)),
        (dealer, y, "deal", b"\0" + element(c_y) + element(wb_y)),
        (x, y, "blinded", b"\2" + element(d_x)),
        (y, x, "blinded", b"\2" + element(d_y)),
        (x, y, "proof", b"\3" + labelled("X", within + element(f_x))),
        (y, x, "proof", b"\3" + labelled("Y", within + element(-f_y))),
    ]


def submission(volunteer: int) -> tuple[bytes, Elements, Elements]:
    """The seat, and the shares of S1 and of S2."""
    key = Ed25519PrivateKey.from_private_bytes(labelled("signing key", public_seed("volunteer", volunteer)))
    draw = stream(public_seed("shares", volunteer))
    seed_1, seed_2 = (draw(32).to_bytes(32, "little") for _ in range(2))
    first, k_2 = elements(stream(seed_1), REPORTS, 3), elements(stream(seed_2), REPORTS)
    r = np.array([1000 + volunteer * REPORTS + i for i in range(REPORTS)], object)
    second = np.column_stack([r - first[:, 0], k_2, (first[:, 1] + k_2) * r - first[:, 2]])
    return key.public_key().public_bytes_raw(), first, second


seats, halves_1, halves_2 = zip(*sorted(map(submission, range(2)), key=lambda parts: parts[0]))
admission = check(3, context("admission", seats[0]), halves_1[0], halves_2[0])


def cover_part(a: int, b: int, label: str) -> Elements:
    return elements(stream(pair_seed(a, b, label, context("cover", bytes(32)))), COVER)


r12, r13, r23 = (cover_part(*pair, "cover reports") for pair in PAIR_KEYS)
k12, k13, k23 = (cover_part(*pair, "cover keys") for pair in PAIR_KEYS)
z = cover_part(1, 3, "cover masks")
u = k13 * r23 + k23 * r13 + z
cover_1 = np.column_stack([r12 + r13, k12 + k13, (k12 + k13) * (r12 + r13) - z])
cover_2 = np.column_stack([r23, k23, k23 * r23 + k12 * r23 + k23 * r12 + u])
send(3, 2, "cover terms", 13, listed(u))
for sender, receiver, kind, body in check(3, context("cover check", bytes(32)), cover_1, cover_2):
    send(sender, receiver, f"cover {kind}", 14, body)

roster = labelled("roster", struct.pack("<I", len(seats)) + b"".join(seats))
shuffle, ROWS = context("shuffle", roster), len(seats) * REPORTS + COVER
pi12, pi1, pi2 = (
    permutation(stream(pair_seed(*pair, label, shuffle)), ROWS) for pair, label in zip(PAIR_KEYS, ["pi12", "pi1", "pi2"])
)
a1, a2, b2 = (elements(stream(pair_seed(a, 3, label, shuffle)), ROWS, 3) for a, label in [(2, "a1"), (1, "a2"), (1, "b2")])
x_1, x_2 = np.vstack([*halves_1, cover_1])[pi12], np.vstack([*halves_2, cover_2])[pi12]
z2 = x_2 - a1
z1 = (z2 + x_1)[pi1] - a2
moved = (a1[pi1] + a2)[pi2]
output = z1[pi2] + moved - b2
for sender, receiver, shares in [(2, 1, z2), (1, 2, z1), (3, 2, moved - b2)]:
    send(sender, receiver, "shuffled", 6, listed(shares))
for name, dealer, of_x, of_y in [("A", 2, z2 + x_1, a1), ("B", 1, z1[pi2], moved), ("C", 3, b2, output)]:
    for sender, receiver, kind, body in check(dealer, context(f"check {name}", roster), of_x, of_y):
        send(sender, receiver, kind, 7, body)
for holder, shares in [(1, b2), (2, output)]:
    send(holder, 3, "closed", 5, roster + struct.pack("<I", len(seats)))
    send(3, holder, "cleared", 8, roster)
    send(holder, 3 - holder, "commitment", 9, labelled("commitment", bytes([holder - 1]) + shuffle + listed(shares)))
send(1, 2, "opening", 12, pair_seed(1, 3, "b2", shuffle))
send(2, 1, "opening", 10, listed(output))

sample = context("shuffle", bytes([2] * 32))
answers = {
    "pair_keys": {f"S{a}S{b}": key.hex() for (a, b), key in PAIR_KEYS.items()},
    "context": sample.hex(),
    "weights_seeds": {f"S{a}S{b}": pair_seed(a, b, "weights", sample).hex() for a, b in PAIR_KEYS},
    "shares": [digest(listed(halves[0])) for halves in (halves_1, halves_2)],
    "admission": [digest(body) for *_, body in admission[:3]],
    "messages": messages,
    "rows": digest(listed((b2 + output)[:, 0])),
}
print(json.dumps(answers, indent=2))
