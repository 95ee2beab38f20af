//! Transformers by their publishers' names, and the two defaults among them.

use std::path::{Path, PathBuf};

use anyhow::{Context, Error, Result, ensure};
use camel_onnx::PinnedEncoder;
use camel_protocol::Digest;
use camel_task::{Encoder, Shape};
use camel_transformer::{Architecture, Cpu, Input, Weights};

use crate::convert::{Files, convert};
use crate::hub::{Progress, Repository};
use crate::{Added, Loaded, shelf};

/// The side of the pictures that a step is printed for, unless the network was made for smaller ones.
pub const SIDE: usize = 224;
const TOKENS: usize = 256;

/// A transformer that drafts use.
pub struct Default {
    /// Its name on the hub.
    pub name: &'static str,
    /// The size of its download, its makers and its licence.
    pub credit: &'static str,
    commit: &'static str,
    /// The SHA-256 of each file that it is made from.
    files: &'static [(&'static str, &'static str)],
    /// That of what it comes to.
    sha256: &'static str,
    /// The side of its pictures, unless it takes texts.
    pub side: Option<usize>,
}

/// DINOv2 (Oquab et al., 2024).
pub const PHOTOGRAPHS: Default = Default {
    name: "facebook/dinov2-small",
    credit: "88 MB; Meta, Apache-2.0",
    commit: "ed25f3a31f01632728cabb09d1542f84ab7b0056",
    files: &[
        ("config.json", "1809f83e3bdb1609a501a610ad4a742f4fd8ae44d72ca4aa0df52d1f2ac8628d"),
        ("preprocessor_config.json", "14e780d86fa1861f8751f868d7f45425b5feb55c38ca26f152ca5097ab30f828"),
        ("model.safetensors", "ae1e99fcefd534ed978cdeb8326f08030c96e28b7a81ffcbc98a857c84d14be1"),
    ],
    sha256: "57713dadd3eee3a0427a1a3929b843d4789d1c8cdb33d922ac32da46c5918227",
    side: Some(SIDE),
};

/// E5 (Wang et al., 2022).
pub const ENGLISH: Default = Default {
    name: "intfloat/e5-small-v2",
    credit: "134 MB; Microsoft, MIT licence",
    commit: "ffb93f3bd4047442299a41ebb6fa998a38507c52",
    files: &[
        ("config.json", "5dfb0363cd0243be179c03bcaafd1542d0fbb95e8cbcf575fff3e229342adc2f"),
        ("tokenizer.json", "d241a60d5e8f04cc1b2b3e9ef7a4921b27bf526d9f6050ab90f9267a1f9e5c66"),
        ("1_Pooling/config.json", "987f7a67a38fa564c849bb5d277c52ab9088a84368fc0be31a354125aebb12a0"),
        ("model.safetensors", "45bfa60070649aae2244fbc9d508537779b93b6f353c17b0f95ceccb1c5116c1"),
    ],
    sha256: "6dc908ca5a72ed66de04dda5e9a918e9cabf5c8cd27bd45e6dea4d603580ebf1",
    side: None,
};

/// Both of them.
pub const DEFAULTS: [&Default; 2] = [&PHOTOGRAPHS, &ENGLISH];

fn step(name: &str, sha256: Digest, outputs: usize, tokens: Option<usize>) -> Encoder {
    // The E5 family was trained with this before every text.
    let is_e5 = tokens.is_some() && name.to_lowercase().split(['/', '-', '_']).any(|word| word == "e5");
    let prefix = if is_e5 { "query: " } else { "" }.to_owned();
    Encoder { name: Some(name.to_owned()), tokens, prefix, ..Encoder::new(sha256, outputs) }
}

fn square(side: usize) -> Shape {
    Shape { channels: 3, height: side, width: side }
}

impl Default {
    /// The step that names it.
    pub fn step(&self) -> Encoder {
        let sha256 = Digest(hex::FromHex::from_hex(self.sha256).expect("the digest is hexadecimal"));
        step(self.name, sha256, 384, self.side.is_none().then_some(TOKENS))
    }

    /// It, if it is in the cache and whole.
    pub fn find(&self) -> Option<Added> {
        let (step, picture) = (self.step(), self.side.map(square));
        let Loaded { path, .. } = Loaded::find(&step, picture.unwrap_or(Shape::flat(1)), &shelf::shelf().ok()?).ok()?;
        Some(Added { step, picture, path })
    }

    /// The one that `step` pins.
    pub fn of(step: &Encoder) -> Option<&'static Self> {
        DEFAULTS.into_iter().find(|default| default.step().sha256 == step.sha256)
    }

    /// The one with this name.
    pub fn named(name: &str) -> Option<&'static Self> {
        DEFAULTS.into_iter().find(|default| default.name.eq_ignore_ascii_case(name))
    }
}

/// Checks the transformer with this `description`, and puts it into the cache.
pub(crate) fn keep(name: Option<&str>, description: &[u8], weights: &Weights) -> Result<Added> {
    let sha256 = PinnedEncoder::digest(description).map_err(Error::msg)?;
    let name = Default::of(&Encoder::new(sha256, 0)).map(|default| default.name).or(name).unwrap_or("transformer");
    let Architecture { input, width, .. } = weights.description().architecture();
    let (picture, tokens) = match input {
        Input::Pictures(pictures) => (Some(square(pictures.patch * pictures.grid.min(SIDE / pictures.patch))), None),
        Input::Texts(texts) => (None, Some(texts.positions.min(TOKENS))),
    };
    ensure!(tokens.is_none() || *width >= Encoder::FEWEST_TEXT_OUTPUTS, "it gives too few features for a text");
    let step = step(name, sha256, *width, tokens);
    camel_transformer::Encoder::new(Cpu::default(), weights, &step.feed(picture.unwrap_or(Shape::flat(1))))
        .map_err(Error::msg)?;
    weights.parts().try_for_each(|(part, bytes)| shelf::keep(&part.file_name(), bytes).map(drop))?;
    Ok(Added { path: shelf::keep(&step.file_name(), description)?, step, picture })
}

enum Origin<'a> {
    Folder(&'a Path),
    Hub(Repository<'a>),
}

struct Publisher<'a> {
    origin: Origin<'a>,
    default: Option<&'static Default>,
}

impl Files for Publisher<'_> {
    fn read(&mut self, name: &str, most: usize) -> Result<Option<Vec<u8>>> {
        let path = match &mut self.origin {
            Origin::Folder(folder) => Some(folder.join(name)).filter(|path| path.is_file()),
            Origin::Hub(repository) => repository.file(name, most)?,
        };
        path.map(|path| self.checked(name, path, most)).transpose()
    }
}

impl Publisher<'_> {
    fn checked(&self, name: &str, path: PathBuf, most: usize) -> Result<Vec<u8>> {
        use sha2::{Digest as _, Sha256};
        let bytes = shelf::read(&path, most)?;
        ensure!(bytes.len() <= most, "its {name} is over the limit of {} MiB", most >> 20);
        if let Some((_, known)) = self.default.and_then(|default| default.files.iter().find(|file| file.0 == name)) {
            let advice = if matches!(self.origin, Origin::Hub(_)) { "; delete it, and try again" } else { "" };
            let found = hex::encode(Sha256::digest(&bytes));
            ensure!(
                found == *known,
                "{} has the SHA-256 {found}, and the publisher's has {known}{advice}",
                path.display()
            );
        }
        Ok(bytes)
    }
}

/// Makes the transformer `name` from its publisher's files, which are in `folder` or else on the hub, and puts it into
/// the cache.
pub fn get(name: &str, folder: Option<&Path>, progress: Progress<'_>) -> Result<Added> {
    ensure!(
        Encoder::is_name(name),
        "{name:?} is no folder, and no name as the hub has them, such as {}",
        PHOTOGRAPHS.name
    );
    let default = Default::named(name);
    let name = default.map_or(name, |default| default.name);
    let mut make = || {
        let origin = match folder {
            Some(folder) => Origin::Folder(folder),
            None => Origin::Hub(Repository::open(name, default.map(|default| default.commit), progress)?),
        };
        let weights = convert(&mut Publisher { origin, default })?;
        let added = keep(Some(name), &weights.description().to_bytes(), &weights)?;
        let is_right = default.is_none_or(|default| default.step() == added.step);
        ensure!(is_right, "it came out with the SHA-256 {} here; are all its files there?", added.step.sha256);
        Ok(added)
    };
    make().with_context(|| format!("cannot get {name}"))
}
