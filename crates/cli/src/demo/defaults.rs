//! What the demo trains when it is given no task and no data.

use std::f32::consts::PI;
use std::path::{Path, PathBuf};

use anyhow::Result;
use camel_data::{Examples, idx};
use camel_protocol::{Generator, Seed};
use camel_task::Task;

pub(super) const FASHION: &str = include_str!("../../../../tasks/fashion.toml");

/// Where `cargo xtask data` and Debian's package put Fashion-MNIST.
fn find_fashion(task: &Task) -> Option<PathBuf> {
    let places = camel_encoders::cache_folder()
        .map(|cache| cache.join("data/fashion-mnist"))
        .into_iter()
        .chain(["/usr/share/datasets/fashion-mnist".into()]);
    places.into_iter().find(|place| camel_data::has_test_split(place, &task.data))
}

/// One or two noisy lines, in five directions.
fn lines(count: usize, generator: &mut Generator) -> Examples {
    let mut values = Vec::with_capacity(count * 28 * 28);
    for class in (0..10).cycle().take(count) {
        let angle = PI / 5.0 * (f32::from(class % 5_u8) + 0.4 * generator.symmetric());
        let (spread, shift) = (if class < 5 { 0.0 } else { 6.0 }, 3.0 * generator.symmetric());
        for (y, x) in (-14..14_i8).flat_map(|y| (-14..14_i8).map(move |x| (f32::from(y), f32::from(x)))) {
            let distance = (x * angle.sin() + y * angle.cos() - shift).abs() - spread;
            values.push(0.2 + 0.6 * (1.0 - distance.abs() / 2.0).max(0.0) + 0.2 * generator.symmetric());
        }
    }
    Examples::new(28 * 28, values, (0..count).map(|index| (index % 10) as f32).collect())
}

/// Fashion-MNIST if it is on this machine, and otherwise made-up pictures, written into `scratch`.
pub(super) fn task_and_data(scratch: &Path) -> Result<(Task, PathBuf)> {
    let fashion = FASHION.parse()?;
    if let Some(folder) = find_fashion(&fashion) {
        return Ok((fashion, folder));
    }
    eprintln!(
        "Fashion-MNIST is not on this machine, so the demo trains on made-up pictures. For the real thing, get its \
         four files (Debian's dataset-fashion-mnist, or github.com/zalandoresearch/fashion-mnist) and use --data."
    );
    let mut table: toml::Table = FASHION.parse()?;
    let class = |index: u32| format!("{} at {}°", if index < 5 { "one line" } else { "two lines" }, index % 5 * 36);
    table["name"] = "Made-up lines".into();
    table["description"] = "Tell the number and direction of lines in noisy, computer-made pictures.".into();
    table["data"]["classes"] = (0..10).map(class).collect::<Vec<_>>().into();
    let (task, mut generator): (Task, _) = (table.to_string().parse()?, Seed::fresh().generator());
    std::fs::create_dir_all(scratch)?;
    for (split, count) in [("train", 60_000), ("test", 2000)] {
        for (kind, bytes) in
            ["images", "labels"].into_iter().zip(idx::encode(task.data.shape(), &lines(count, &mut generator)))
        {
            std::fs::write(scratch.join(format!("{split}-{kind}")), bytes)?;
        }
    }
    Ok((task, scratch.to_owned()))
}
