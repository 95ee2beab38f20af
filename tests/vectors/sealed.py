"""Prints sealed.json, from "Sealing", "Submissions" and "The model download" in docs/protocol.md and from RFC 9180."""

import hmac
import json
import struct

from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey
from cryptography.hazmat.primitives.asymmetric.x25519 import X25519PrivateKey
from cryptography.hazmat.primitives.ciphers.aead import AESGCM

from primitives import labelled, public_seed, sized, stream

KEM = b"KEM" + struct.pack(">H", 0x20)
SUITE = b"HPKE" + struct.pack(">HHH", 0x20, 1, 1)
DEPLOYMENT = bytes([1] * 32)
S1 = b"\0"


def extract(suite: bytes, salt: bytes, label: bytes, material: bytes) -> bytes:
    return hmac.digest(salt, b"HPKE-v1" + suite + label + material, "sha256")


def expand(suite: bytes, key: bytes, label: bytes, info: bytes, size: int) -> bytes:
    return hmac.digest(key, struct.pack(">H", size) + b"HPKE-v1" + suite + label + info + b"\1", "sha256")[:size]


def key_pair(material: bytes) -> X25519PrivateKey:
    return X25519PrivateKey.from_private_bytes(expand(KEM, extract(KEM, b"", b"dkp_prk", material), b"sk", b"", 32))


def public(key: X25519PrivateKey | Ed25519PrivateKey) -> bytes:
    return key.public_key().public_bytes_raw()


def seal(sender: X25519PrivateKey, recipient: X25519PrivateKey, info: bytes, plain: bytes) -> bytes:
    agreed = extract(KEM, b"", b"eae_prk", sender.exchange(recipient.public_key()))
    shared = expand(KEM, agreed, b"shared_secret", public(sender) + public(recipient), 32)
    context = b"\0" + extract(SUITE, b"", b"psk_id_hash", b"") + extract(SUITE, b"", b"info_hash", info)
    secret = extract(SUITE, shared, b"secret", b"")
    key, nonce = expand(SUITE, secret, b"key", context, 16), expand(SUITE, secret, b"base_nonce", context, 12)
    return AESGCM(key).encrypt(nonce, plain, b"")


def signing_key(seed: bytes) -> Ed25519PrivateKey:
    return Ed25519PrivateKey.from_private_bytes(labelled("signing key", seed))


server_seed = public_seed("server", 0)
server, sealing = signing_key(server_seed), key_pair(labelled("sealing key", server_seed))
seat, number = signing_key(public_seed("volunteer", 0)), struct.pack("<I", 2)
name = public(seat) + number

info = labelled("seal", DEPLOYMENT + S1 + name)
ephemeral = key_pair(stream(public_seed("seal", 0))(32).to_bytes(32, "little"))
payload = stream(public_seed("payload", 0))(32).to_bytes(32, "little") + sized(b"")
body = public(ephemeral) + sized(seal(ephemeral, sealing, info, payload))
half_hash = labelled("sealed half", info + body)
receipt = public(seat) + struct.pack("<I", 1) + b"\1" + number + half_hash

answers = {
    "keys": public(server) + public(sealing),
    "subject": labelled("name", name),
    "roster": labelled("named roster", struct.pack("<I", 1) + name),
    "half": number + body + seat.sign(half_hash),
    "receipt": receipt + server.sign(labelled("receipt", DEPLOYMENT + receipt)),
    "end": seat.sign(labelled("end", DEPLOYMENT)),
    "model_address": labelled("model address", public_seed("model", 0)),
    "model_stream": stream(public_seed("model", 0))(69).to_bytes(69, "little")[48:],
}
print(json.dumps({key: value.hex() for key, value in answers.items()}, indent=2))
