//! Prio3's cryptography for `PEOPLE QUESTIONS CELLS`, with both aggregators in this process. It prints a line of
//! JSON for each way to ask, with the fields of `tests/src/load/cryptography.rs`.

use std::io::Cursor;

use hpke::aead::AesGcm128;
use hpke::kdf::HkdfSha256;
use hpke::kem::X25519HkdfSha256 as Kem;
use hpke::{Deserializable, Kem as _, OpModeR, OpModeS, Serializable};
use nix::sys::resource::{UsageWho, getrusage};
use nix::sys::time::TimeValLike;
use prio::codec::{Encode, ParameterizedDecode};
use prio::vdaf::prio3::{Prio3, optimal_chunk_length};
use prio::vdaf::{Aggregatable, Aggregator, Client, Collector, Vdaf, VerifyTransition};
use serde_json::{Value, json};

#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

const CONTEXT: &[u8] = b"load";

/// Visits that are made at a time, since all of them would fill the memory.
const BATCH: usize = 256;

/// A kind of report that gives counts.
trait Counting:
    Client<16> + Aggregator<32, 16> + Collector + Vdaf<AggregationParam = (), AggregateResult = Vec<u128>>
{
}

impl<V> Counting for V where
    V: Client<16> + Aggregator<32, 16> + Collector + Vdaf<AggregationParam = (), AggregateResult = Vec<u128>>
{
}

/// All of one person's reports. DAP would seal and send each by itself, which costs more.
struct Visit {
    nonce: [u8; 16],
    public_shares: Vec<u8>,
    /// For each aggregator, the encapsulated key and its input shares.
    sealed: [([u8; 32], Vec<u8>); 2],
}

impl Visit {
    fn new<V: Counting>(vdaf: &V, answers: &[V::Measurement], keys: [&<Kem as hpke::Kem>::PublicKey; 2]) -> Self {
        let (nonce, mut public_shares, mut inputs) = (rand::random(), Vec::new(), [Vec::new(), Vec::new()]);
        for answer in answers {
            let (public_share, shares) = vdaf.shard(CONTEXT, answer, &nonce).unwrap();
            public_share.encode(&mut public_shares).unwrap();
            shares.iter().zip(&mut inputs).for_each(|(share, input)| share.encode(input).unwrap());
        }
        let sealed = [0, 1].map(|id| {
            let (mode, random) = (OpModeS::Base, &mut rand::rng());
            let seal = hpke::single_shot_seal_with_rng::<AesGcm128, HkdfSha256, Kem>;
            let (encapsulated, ciphertext) = seal(&mode, keys[id], &nonce, &inputs[id], &[], random).unwrap();
            (encapsulated.to_bytes().into(), ciphertext)
        });
        Self { nonce, public_shares, sealed }
    }

    /// The nonce and the public shares count once, as if the first aggregator passed them on.
    fn bytes(&self) -> usize {
        let sealed = self.sealed.iter().map(|(encapsulated, ciphertext)| encapsulated.len() + ciphertext.len());
        self.nonce.len() + self.public_shares.len() + sealed.sum::<usize>()
    }

    fn open(&self, id: usize, secret: &<Kem as hpke::Kem>::PrivateKey) -> Vec<u8> {
        let (encapsulated, ciphertext) = &self.sealed[id];
        let (encapsulated, open) =
            (Deserializable::from_bytes(encapsulated).unwrap(), hpke::single_shot_open::<AesGcm128, HkdfSha256, Kem>);
        open(&OpModeR::Base, secret, &encapsulated, &self.nonce, ciphertext, &[]).unwrap()
    }
}

/// Both aggregators' state for one of a person's reports.
struct Tally<V: Counting> {
    verify_key: [u8; 32],
    sums: [V::AggregateShare; 2],
}

/// Verifies and adds up the reports of `visit`, whose input shares are `opened`. Returns the bytes that this takes
/// between the aggregators.
fn count<V: Counting>(vdaf: &V, tallies: &mut [Tally<V>], visit: &Visit, opened: &[Vec<u8>; 2]) -> usize {
    let mut readers = opened.each_ref().map(|input| (Cursor::new(&visit.public_shares[..]), Cursor::new(&input[..])));
    let mut between = visit.nonce.len() + visit.public_shares.len();
    for Tally { verify_key, sums } in tallies {
        let [(first, first_share), (second, second_share)] = [0, 1].map(|id| {
            let public_share = V::PublicShare::decode_with_param(vdaf, &mut readers[id].0).unwrap();
            let input_share = V::InputShare::decode_with_param(&(vdaf, id), &mut readers[id].1).unwrap();
            vdaf.verify_init(verify_key, CONTEXT, id, &(), &visit.nonce, &public_share, &input_share).unwrap()
        });
        let there = first_share.get_encoded().unwrap();
        let shares = [V::VerifierShare::get_decoded_with_param(&second, &there).unwrap(), second_share];
        let verdict = vdaf.verifier_shares_to_message(CONTEXT, &(), shares).unwrap();
        let back = verdict.get_encoded().unwrap();
        let heard = V::VerifierMessage::get_decoded_with_param(&first, &back).unwrap();
        between += there.len() + back.len();
        for (sum, (state, verdict)) in sums.iter_mut().zip([(first, heard), (second, verdict)]) {
            let VerifyTransition::Finish(output) = vdaf.verify_next(CONTEXT, state, verdict).unwrap() else {
                panic!("Prio3 has one round")
            };
            sum.accumulate(&output).unwrap();
        }
    }
    between
}

/// Adds the processor time of `work` to `microseconds`.
fn timed<T>(microseconds: &mut i64, work: impl FnOnce() -> T) -> T {
    let now = || getrusage(UsageWho::RUSAGE_SELF).map(|used| used.user_time() + used.system_time()).unwrap();
    let (start, value) = (now(), work());
    *microseconds += (now() - start).num_microseconds();
    value
}

/// `reports` gives a person's measurements, and `truth` is what they must add up to.
fn measure<V: Counting>(
    (name, vdaf): (&str, V),
    people: usize,
    reports: impl Fn(usize) -> Vec<V::Measurement>,
    truth: &[u128],
) -> Value {
    let keys = [(); 2].map(|()| Kem::derive_keypair(&rand::random::<[u8; 32]>()));
    let tally = |_| Tally::<V> { verify_key: rand::random(), sums: [(); 2].map(|()| vdaf.aggregate_init(&())) };
    let mut tallies: Vec<_> = reports(0).iter().map(tally).collect();
    let (mut sent, mut between, mut unsealing, mut counting) = (0, 0, 0, 0);
    for first in (0..people).step_by(BATCH) {
        let visit = |person| Visit::new(&vdaf, &reports(person), keys.each_ref().map(|(_, public)| public));
        let visits: Vec<_> = (first..people.min(first + BATCH)).map(visit).collect();
        sent += visits.iter().map(Visit::bytes).sum::<usize>();
        let open = |visit: &Visit| [0, 1].map(|id| visit.open(id, &keys[id].0));
        let opened: Vec<_> = timed(&mut unsealing, || visits.iter().map(open).collect());
        let count = |(visit, opened)| count(&vdaf, &mut tallies, visit, opened);
        between += timed(&mut counting, || visits.iter().zip(&opened).map(count).sum::<usize>());
    }
    let unshard = |tally: Tally<V>| vdaf.unshard(&(), tally.sums, people).unwrap();
    assert_eq!(timed(&mut counting, || tallies.into_iter().flat_map(unshard).collect::<Vec<_>>()), truth);
    let each = |microseconds: i64| (10.0 * microseconds as f64 / people as f64).round() / 10.0;
    json!({
        "run": name, "people": people, "submission_bytes": sent / people, "link_bytes_per_person": between / people,
        "server_us_per_person": each(unsealing + counting), "of_that_unsealing": each(unsealing),
    })
}

fn main() {
    let numbers: Vec<usize> = std::env::args().skip(1).filter_map(|word| word.parse().ok()).collect();
    let [people, questions, cells] = numbers[..] else { panic!("run this as `cargo xtask load --tallies`") };
    let answers = |person: usize| (0..questions).map(move |question| (person / (1 + question)) % cells);
    let ticks = |person| answers(person).flat_map(|answer| (0..cells).map(move |cell| cell == answer));
    let mut truth = vec![0; questions * cells];
    for person in 0..people {
        truth.iter_mut().zip(ticks(person)).for_each(|(count, tick)| *count += u128::from(tick));
    }

    let histogram = Prio3::new_histogram(2, cells, optimal_chunk_length(cells)).unwrap();
    println!("{}", measure(("Prio3Histogram", histogram), people, |person| answers(person).collect(), &truth));

    // One report for all questions is cheaper, and lets a liar put all of its votes into a few of them.
    let length = truth.len() + questions.ilog2() as usize + 1;
    let vector = Prio3::new_multihot_count_vec(2, truth.len(), questions, optimal_chunk_length(length)).unwrap();
    println!("{}", measure(("Prio3MultihotCountVec", vector), people, |person| vec![ticks(person).collect()], &truth));
}
