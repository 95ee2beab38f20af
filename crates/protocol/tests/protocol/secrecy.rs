//! What one server can make of all that it knows and sees. Each attack must do no better than
//! chance, and must succeed once it is also given the one secret that the server lacks.

use std::collections::HashSet;

use camel_protocol::Role::{S1, S2, S3};
use camel_protocol::check::{Check, Masking, deal};
use camel_protocol::wire::{CheckMessage, PeerMessage};
use camel_protocol::*;

use crate::harness::{
    Halves, Secrets, Sent, admit_told, attempt_with, contribution, honest, key, keys_from, recorded, rules,
};

const VOLUNTEERS: usize = 4;
const REPORTS: usize = 200;
const COVER: usize = 200;

const TRUE: Secrets = [0; 3];

/// The secrets as `role` knows them, with a guess at that of the other two.
fn guess_of(role: Role) -> Secrets {
    Role::ALL.map(|lacking| u64::from(lacking == role))
}

/// A stream of the pair that `lacking` is not in, derived as `docs/protocol.md` says.
fn stream(lacking: Role, secrets: Secrets, label: &str, step: &str, subject: &[u8; 32]) -> Generator {
    let (deployment, [low, high]) = (rules(1, 1).deployment, lacking.peers());
    let contributions = (contribution(low, high, secrets), contribution(high, low, secrets));
    let key = Hasher::new("pair key").with(&deployment).with(&1_u64).with(&contributions).finish();
    let context = Hasher::new("context").with(&deployment).with(&1_u64).with(step).with(subject).finish();
    Seed::from(Hasher::new(label).with(&key).with(&context).finish().0).generator()
}

fn draw(mut stream: Generator, count: usize) -> Vec<Element> {
    (0..count).map(|_| stream.element()).collect()
}

fn parts(share: &Share) -> [Element; 3] {
    [share.report, share.key, share.tag]
}

/// An honest attempt on real reports.
struct World {
    rules: Rules,
    submissions: Vec<Halves>,
    reports: HashSet<u128>,
    rows: Vec<u128>,
    sent: Vec<Sent>,
}

impl World {
    /// One of gradients in an unsealed deployment. In sealed ones, one with bound directions and one of tallies.
    fn all() -> [Self; 3] {
        let mut generator = Seed::public("world", 0).generator();
        let randomiser = Randomiser::new(4.0, 1.0).with_cover(COVER);
        let reports = (0..REPORTS).map(|_| randomiser.report(&[Block::flat(&[0.0; 9])], &mut generator)).collect();
        let unsealed = Rules { cover: COVER, ..rules(VOLUNTEERS, REPORTS / VOLUNTEERS) };
        let sealed = Rules { numbers: Some(1), floor_once_closed: Some(1), stores_output: true, ..unsealed.clone() };

        // A row's cell is no secret, so these answers are spread as the cover is. Their number of cells is odd, so
        // that a row's lowest bits are not its cell.
        let people = REPORTS / 4;
        let answers = (0..REPORTS).map(|index| tally::row(index / 4 % 5, 5, &mut generator)).collect();
        let rules = Rules { capacity: people, lanes: Lanes::new([5; 4]), floor: people, reports: 4, ..sealed.clone() };
        let bound = Self::new(Rules { directions: Directions::Bound, ..sealed }, Vec::new());
        [Self::new(unsealed, reports), bound, Self::new(rules, answers)]
    }

    /// Where directions are bound, each volunteer takes its rows with the signs of a fair coin.
    fn new(rules: Rules, mut reports: Vec<Report>) -> Self {
        let mut submissions = Vec::new();
        for volunteer in 0..REPORTS / rules.reports {
            let name = Name { seat: key(volunteer as u64).public(), number: rules.is_sealed().into() };
            let mut generator = Seed::public("shares", volunteer as u64).generator();
            let sharing = Sharing::new(&rules, name, &mut generator);
            let signed = |&Report(row): &Report| Report(if generator.next_u64() & 1 == 1 { row } else { -row });
            reports.extend(sharing.bound().unwrap_or_default().iter().map(signed));
            let payloads = sharing.split(&reports[volunteer * rules.reports..][..rules.reports], &mut generator);
            submissions.push((name, [S1, S2].map(|role| Some(payloads[role.index()].shares(&rules, role, name)))));
        }
        let keys = keys_from(&rules, 1, TRUE);
        let (rows, mut sent) = recorded(&rules, &keys, &submissions);
        admit_told(&keys, &rules, &submissions, [&[]; 2], |message| sent.push(message));
        assert_eq!(
            sent.iter().filter(|(.., message)| message.name() == "admission masked").count(),
            2 * submissions.len()
        );
        Self { reports: reports.iter().map(|report| report.0.value()).collect(), rules, submissions, rows, sent }
    }

    /// The rows that the real code opens under these secrets. With its own two keys and a guess at
    /// the third, a server can run this for the order, and for the cover.
    fn rerun(&self, secrets: Secrets) -> Vec<u128> {
        recorded(&self.rules, &keys_from(&self.rules, 1, secrets), &self.submissions).0
    }

    /// How many rows `is_cover` judges rightly. A coin gets 200 of 400, give or take 10.
    fn judged(&self, is_cover: impl Fn(usize, u128) -> bool) -> usize {
        self.rows.iter().enumerate().filter(|&(place, row)| is_cover(place, *row) != self.reports.contains(row)).count()
    }

    fn cover_part(&self, lacking: Role, secrets: Secrets, label: &str) -> Vec<Element> {
        draw(stream(lacking, secrets, label, "cover", &[0; 32]), COVER)
    }

    /// Every element that `role` holds, draws, sends or receives before the opening.
    fn view(&self, role: Role) -> Vec<Element> {
        let halves = self.submissions.iter().filter_map(|(_, halves)| halves.get(role.index())?.as_ref());
        let mut seen: Vec<Element> = halves.flatten().flat_map(parts).collect();
        let [first, second] = role.peers().map(|lacking| self.cover_part(lacking, TRUE, "cover reports"));
        seen.extend(first.iter().zip(&second).flat_map(|(&a, &b)| [a, b, a + b]));
        for (.., message) in self.sent.iter().filter(|(from, to, _)| [*from, *to].contains(&role)) {
            match message {
                PeerMessage::Shuffled(shares) => seen.extend(shares.iter().flat_map(parts)),
                PeerMessage::CoverTerms(elements) => seen.extend(elements),
                PeerMessage::Admit(_, step)
                | PeerMessage::NamedAdmit(_, step)
                | PeerMessage::Cover(step)
                | PeerMessage::Check(step) => match step {
                    CheckMessage::Masked(elements) => seen.extend(elements),
                    CheckMessage::Blinded(element) => seen.push(*element),
                    CheckMessage::Deal(deal) => seen.push(deal.inner_product),
                    CheckMessage::Proof(_) => {}
                },
                PeerMessage::Closed(summary) => {
                    // b2 is left out: it is S1's share of the output, which the opening gives away.
                    for (lacking, label) in [(S1, "a1"), (S2, "a2")].into_iter().filter(|(lacking, _)| *lacking != role)
                    {
                        seen.extend(draw(
                            stream(lacking, TRUE, label, "shuffle", &summary.digest.0),
                            3 * self.rows.len(),
                        ));
                    }
                }
                _ => {}
            }
        }
        seen
    }
}

#[test]
fn no_server_can_tell_where_a_report_or_the_cover_goes() {
    for world in World::all() {
        let attack = |secrets: Secrets| {
            let predicted = world.rerun(secrets);
            let linked = predicted.iter().zip(&world.rows).filter(|(a, b)| a == b && world.reports.contains(a)).count();
            let by_place = world.judged(|place, _| !world.reports.contains(&predicted[place]));
            let known = predicted.iter().filter(|row| !world.reports.contains(row) && world.rows.contains(row)).count();
            (linked, by_place, known)
        };
        assert_eq!(attack(TRUE), (REPORTS, REPORTS + COVER, COVER));
        for role in Role::ALL {
            let found @ (linked, by_place, known) = attack(guess_of(role));
            assert!(linked <= 7 && by_place.abs_diff(200) <= 40 && known == 0, "{role}: {found:?}");
        }
    }
}

#[test]
fn no_two_values_that_a_server_sees_before_the_opening_give_a_row() {
    for world in World::all() {
        let recovered = |seen: Vec<Element>| {
            let values: HashSet<u128> = seen.iter().flat_map(|&value| [value.value(), (-value).value()]).collect();
            let is_sum =
                |row: Element| seen.iter().chain([&0.into()]).any(|&value| values.contains(&(row - value).value()));
            world.rows.iter().filter(|&&row| is_sum(Element::new(row).unwrap())).count()
        };
        assert_eq!(recovered([world.view(S1), world.view(S2)].concat()), REPORTS + COVER);
        assert_eq!(Role::ALL.map(|role| recovered(world.view(role))), [0; 3]);
    }
}

#[test]
fn no_bit_of_a_row_tells_the_cover_from_the_reports() {
    for world in World::all() {
        for bit in 0..128 {
            let right = world.judged(|_, row| row >> bit & 1 == 1);
            assert!(right.abs_diff(200) <= 40, "bit {bit} judges {right} rows rightly");
        }
    }
}

/// S2 lacks r13 and k13. But if opened row j were cover row i, both would follow, and from them
/// and u the mask z. So it must not be able to recognise a mask.
#[test]
fn s2_cannot_pick_out_the_cover_by_its_terms() {
    for world in World::all() {
        let sent = |name: &str, from: Role| {
            &world.sent.iter().find(|(sender, _, message)| (*sender, message.name()) == (from, name)).unwrap().2
        };
        let (PeerMessage::CoverTerms(terms), PeerMessage::OpeningSeed(seed), PeerMessage::Opening(own)) =
            (sent("cover terms", S3), sent("opening", S1), sent("opening", S2))
        else {
            panic!("the attempt has other messages")
        };
        let theirs = draw(seed.generator(), 3 * own.len());
        let [r12, k12] = ["cover reports", "cover keys"].map(|label| world.cover_part(S3, TRUE, label));
        let [r23, k23] = ["cover reports", "cover keys"].map(|label| world.cover_part(S1, TRUE, label));
        let mask_if = |j: usize, i: usize| {
            let (r13, k13) =
                (own[j].report + theirs[3 * j] - r12[i] - r23[i], own[j].key + theirs[3 * j + 1] - k12[i] - k23[i]);
            (terms[i] - k13 * r23[i] - k23[i] * r13).value()
        };
        let mut all = HashSet::new();
        let pairs = (0..own.len()).flat_map(|j| (0..COVER).map(move |i| (j, i)));
        let repeated: HashSet<u128> = pairs.map(|(j, i)| mask_if(j, i)).filter(|&mask| !all.insert(mask)).collect();
        let attack = |secrets: Secrets| {
            let guessed = world.cover_part(S2, secrets, "cover masks");
            let suspect: HashSet<u128> =
                guessed.iter().map(|mask| mask.value()).chain(repeated.iter().copied()).collect();
            world.judged(|j, _| (0..COVER).any(|i| suspect.contains(&mask_if(j, i))))
        };
        assert_eq!((attack(TRUE), attack(guess_of(S2))), (REPORTS + COVER, REPORTS));
    }
}

/// A holder adds e to its share of a key, so that z = −ρ·e·r. The check fails, but it keeps its
/// peer's hash, and tries each guess at r against it by mending its own share of the tag.
#[test]
fn a_failed_check_does_not_let_a_holder_test_guesses_of_a_report() {
    let (rules, subject) = (rules(1, 1), [7; 32]);
    let keys = keys_from(&rules, 1, TRUE);
    let halves = honest(&rules, 0).1.map(|half| half.unwrap()[0]);
    let report = halves[0].report + halves[1].report;
    let confirms = |cheater: usize, error: Element, guess: Element| {
        let blinding = |own: usize, share: Share, other: Share| {
            let start = |role: usize, share| Masking::start(&keys[role], Check::Admission, &subject, &[share]);
            let dealt = Some(deal(&keys[2], Check::Admission, &subject, 1));
            start(own, share).0.blind(&start(1 - own, other).1, dealt).unwrap()
        };
        let spoilt = Share { key: halves[cheater].key + error, ..halves[cheater] };
        let (victim, from_victim) = blinding(1 - cheater, halves[1 - cheater], spoilt);
        let (_, hash) = victim.prove(blinding(cheater, spoilt, halves[1 - cheater]).1);
        let mended = Share { tag: spoilt.tag + guess, ..spoilt };
        blinding(cheater, mended, halves[1 - cheater]).0.prove(from_victim).0.verify(&hash).is_some()
    };
    for cheater in [0, 1] {
        assert!((1..=2).all(|w: u64| !confirms(cheater, 1.into(), Element::from(w) * report)), "w is known");
    }
    // A share of w follows the two elements of the mask.
    let shares_of_w = [S2, S1].map(|lacking| draw(stream(lacking, TRUE, "triple", "admission", &subject), 3)[2]);
    for cheater in [0, 1] {
        assert!(confirms(cheater, shares_of_w[cheater], (shares_of_w[0] + shares_of_w[1]) * report));
    }
}

/// S3 marks two tags so that the marks cancel under the weights that it expects. If the check
/// passed, the opening would show it where those two rows went.
#[test]
fn the_dealer_cannot_fit_its_marks_to_the_weights() {
    let rules = rules(2, 2);
    let submissions = [0, 1].map(|volunteer| honest(&rules, volunteer));
    let (_, sent) = recorded(&rules, &keys_from(&rules, 1, TRUE), &submissions);
    let roster = sent
        .iter()
        .find_map(|(.., message)| if let PeerMessage::Cleared(roster) = message { Some(roster) } else { None });
    let opens = |secrets: Secrets| {
        // The real code gives the weights away to whoever has the keys: x begins with ρ∘k.
        let [with, without] = [1, 0].map(|key: u64| {
            let shares = [Share { key: key.into(), ..Share::default() }; 4];
            Masking::start(&keys_from(&rules, 1, secrets)[0], Check::C, &roster.unwrap().0, &shares).1
        });
        let outcome = attempt_with([&rules; 3], &keys_from(&rules, 1, TRUE), &submissions, &|from, _, message| {
            if let (S3, PeerMessage::Shuffled(delta)) = (from, message) {
                delta[0].tag = delta[0].tag + (with[1] - without[1]);
                delta[1].tag = delta[1].tag - (with[0] - without[0]);
            }
            true
        });
        !outcome.openers.is_empty()
    };
    assert_eq!((opens(TRUE), opens(guess_of(S3))), (true, false));
}
