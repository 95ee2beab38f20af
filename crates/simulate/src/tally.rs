//! A tally study, with the real coin and cover. The shuffle does not change a count.

use camel_data::Examples;
use camel_protocol::Generator;
use camel_protocol::tally::Counts;
use camel_task::{Privacy, Tallies};

/// The counts once each of `people` has answered, in the order given, and the study is closed. Rounds take the
/// task's floor of them, and any that its rounds cannot hold are left out.
pub fn count(tallies: &Tallies, privacy: &Privacy, people: &Examples, generator: &mut Generator) -> Counts {
    let (mut counts, layout) = (tallies.empty(), tallies.layout());
    let people: Vec<_> = people.values().chunks(people.width()).zip(people.labels()).collect();
    for roster in people.chunks(privacy.min_volunteers as usize).take(privacy.rounds as usize) {
        let answers: Vec<_> =
            roster.iter().map(|&(inputs, &label)| tallies.answers(inputs, label, generator)).collect();
        counts.add(roster.len() as u32, |lane| {
            let cells = layout.cells()[lane];
            let cover: Vec<_> = (0..tallies.cover_per_cell as usize * cells).map(|_| generator.below(cells)).collect();
            answers.iter().map(move |answers| answers[lane]).chain(cover)
        });
    }
    counts
}
