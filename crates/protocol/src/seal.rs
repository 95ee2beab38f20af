//! Halves that only their server can read, and statements that only it can make
//! (`docs/protocol.md`, "Sealing").

use borsh::{BorshDeserialize, BorshSerialize};
use hpke::aead::AesGcm128;
use hpke::kdf::HkdfSha256;
use hpke::kem::X25519HkdfSha256 as Kem;
use hpke::{Deserializable, Kem as _, OpModeR, OpModeS, Serializable};
use serde::{Deserialize, Serialize};

use crate::{
    Digest, Directions, Generator, HalfError, Hasher, Name, Payload, PublicKey, Role, Rules, SecretKey, Seed, Signature,
};

/// The public keys that a sealed deployment lists for a server.
#[derive(Clone, Copy, Debug, PartialEq, Eq, BorshSerialize, Deserialize, Serialize)]
#[serde(deny_unknown_fields)]
pub struct ServerKeys {
    /// Checks what the server tells volunteers.
    pub signing: PublicKey,
    /// The X25519 key that halves are sealed to.
    #[serde(with = "hex::serde")]
    pub sealing: [u8; 32],
}

impl ServerKeys {
    /// Whether the sealing key is not one of the few that hide nothing.
    pub fn can_seal(&self) -> bool {
        let mut generator = Seed::public("trial seal", 0).generator();
        self.seal(&Digest([0; 32]), &[], &mut generator).is_some()
    }

    /// The encapsulated key and the ciphertext.
    fn seal(&self, info: &Digest, plain: &[u8], generator: &mut Generator) -> Option<([u8; 32], Vec<u8>)> {
        let (encapsulated, ciphertext) = hpke::single_shot_seal_with_rng::<AesGcm128, HkdfSha256, Kem>(
            &OpModeS::Base,
            &Deserializable::from_bytes(&self.sealing).ok()?,
            &info.0,
            plain,
            &[],
            generator.source(),
        )
        .ok()?;
        Some((encapsulated.to_bytes().into(), ciphertext))
    }
}

/// The secrets behind [`ServerKeys`].
pub struct ServerSecret {
    signing: SecretKey,
    sealing: <Kem as hpke::Kem>::PrivateKey,
    disguising: Digest,
}

impl ServerSecret {
    /// The keys made from `seed`.
    pub fn new(seed: &Seed) -> Self {
        let material = Hasher::new("sealing key").with(seed).finish();
        let disguising = Hasher::new("disguising key").with(seed).finish();
        Self { signing: SecretKey::new(seed), sealing: Kem::derive_keypair(&material.0).0, disguising }
    }

    /// A hash of `value` that only this server can compute, and that differs in each deployment.
    pub fn disguise(&self, deployment: &Digest, value: &impl BorshSerialize) -> Digest {
        Hasher::new("disguise").with(&self.disguising).with(deployment).with(value).finish()
    }

    /// The matching public keys.
    pub fn public(&self) -> ServerKeys {
        ServerKeys { signing: self.signing.public(), sealing: Kem::sk_to_pk(&self.sealing).to_bytes().into() }
    }

    /// The encapsulated key and then the ciphertext, which only this server can open.
    pub(crate) fn seal_for_self(&self, info: &Digest, plain: Vec<u8>) -> Vec<u8> {
        let sealed = self.public().seal(info, &plain, &mut Seed::fresh().generator());
        drop(plain);
        let (encapsulated, ciphertext) = sealed.expect("a key that was made here can seal");
        [&encapsulated[..], &ciphertext].concat()
    }

    pub(crate) fn open_own(&self, info: &Digest, sealed: &[u8]) -> Option<Vec<u8>> {
        let (encapsulated, ciphertext) = sealed.split_first_chunk()?;
        self.open(info, encapsulated, ciphertext)
    }

    fn open(&self, info: &Digest, encapsulated: &[u8; 32], ciphertext: &[u8]) -> Option<Vec<u8>> {
        let key = Deserializable::from_bytes(encapsulated).ok()?;
        hpke::single_shot_open::<AesGcm128, HkdfSha256, Kem>(
            &OpModeR::Base,
            &self.sealing,
            &key,
            &info.0,
            ciphertext,
            &[],
        )
        .ok()
    }

    /// Signs what this server says in `deployment`.
    pub fn sign<T: Statement>(&self, deployment: &Digest, statement: T) -> Signed<T> {
        Signed { signature: self.signing.sign(statement.digest(deployment)), statement }
    }
}

/// Something that a server signs.
pub trait Statement: BorshSerialize {
    /// Tells it from the other kinds.
    const LABEL: &str;

    /// What the signature is on.
    fn digest(&self, deployment: &Digest) -> Digest {
        Hasher::new(Self::LABEL).with(deployment).with(self).finish()
    }
}

/// A statement, which can be read only by checking its signature.
#[derive(Clone, BorshSerialize, BorshDeserialize)]
pub struct Signed<T> {
    statement: T,
    signature: Signature,
}

impl<T: Statement> Signed<T> {
    /// The statement, if the server with `keys` made it in `deployment`.
    pub fn verify(self, keys: &ServerKeys, deployment: &Digest) -> Option<T> {
        keys.signing.signed(self.statement.digest(deployment), &self.signature).then_some(self.statement)
    }
}

/// A half of a numbered submission. Sending it again is safe only as these same bytes.
#[derive(Clone, PartialEq, Eq, BorshSerialize, BorshDeserialize)]
pub struct SealedHalf {
    /// The submission's number.
    pub number: u32,
    encapsulated: [u8; 32],
    ciphertext: Vec<u8>,
    /// The seat's. Whoever relays a connection could otherwise put in a half of its own.
    signature: Signature,
}

fn info(rules: &Rules, server: Role, name: Name) -> Digest {
    Hasher::new("seal").with(&rules.deployment).with(&server).with(&name).finish()
}

fn hash(info: &Digest, encapsulated: &[u8; 32], ciphertext: &[u8]) -> Digest {
    Hasher::new("sealed half").with(info).with(encapsulated).with(ciphertext).finish()
}

impl SealedHalf {
    /// The length of `server`'s encoded half.
    pub const fn size(reports: usize, directions: Directions, server: Role) -> usize {
        // Number, key, length, payload, tag and signature.
        4 + 32 + 4 + Payload::size(reports, directions, server) + 16 + 64
    }

    /// Seals `payload` to a server and its keys, as submission `number` of the seat with `key`.
    /// `None` if its sealing key is one of the few that hide nothing.
    pub fn seal(
        payload: &Payload,
        (key, number): (&SecretKey, u32),
        rules: &Rules,
        (server, keys): (Role, &ServerKeys),
        generator: &mut Generator,
    ) -> Option<Self> {
        let info = info(rules, server, Name { seat: key.public(), number });
        let (encapsulated, ciphertext) = keys.seal(&info, &borsh::to_vec(payload).ok()?, generator)?;
        Some(Self { number, signature: key.sign(hash(&info, &encapsulated, &ciphertext)), encapsulated, ciphertext })
    }

    /// What a receipt calls this half.
    pub fn hash(&self, seat: PublicKey, rules: &Rules, server: Role) -> Digest {
        hash(&info(rules, server, Name { seat, number: self.number }), &self.encapsulated, &self.ciphertext)
    }

    /// Checks the number, the signature and the size, and gives `server` its payload.
    pub fn open(
        &self,
        seat: PublicKey,
        rules: &Rules,
        server: Role,
        secret: &ServerSecret,
    ) -> Result<Payload, HalfError> {
        let name = Name { seat, number: self.number };
        if !rules.is_sealed() || !rules.allows(name) {
            return Err(HalfError::Number(self.number));
        }
        if !seat.signed(self.hash(seat, rules, server), &self.signature) {
            return Err(HalfError::Signature);
        }
        let plain = secret.open(&info(rules, server, name), &self.encapsulated, &self.ciphertext);
        let payload = plain.and_then(|plain| Payload::read(&plain, rules)).ok_or(HalfError::Seal)?;
        payload.check_size(rules, server).map(|()| payload)
    }
}
