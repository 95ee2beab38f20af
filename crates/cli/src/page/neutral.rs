//! `camel page --servers`: one page for every study of three servers.

use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use camel_encoders::Loaded;
use camel_encoders::published::DEFAULTS;
use camel_protocol::Role;
use camel_servers::Folder;
use camel_task::{Pins, Shape, read_text};

use super::{INDEX, Page, is_empty, link, put, put_encoder};
use crate::encoder;

/// Where the pins go, and the part of the security policy that they replace.
const OPENING: &str = "<meta name=\"camel-pins\" content='";
const BEFORE: &str = "<title>";
const CONNECTIONS: &str = "connect-src ";

pub fn pins_of(descriptions: &[PathBuf]) -> Result<Pins> {
    let servers: Vec<_> = descriptions.iter().map(|path| Folder::read_description(path)).collect::<Result<_, _>>()?;
    Ok(Pins::new(&servers)?)
}

/// Those in a page's `html`, if it is a neutral one.
pub fn pins_in(html: &[u8]) -> Result<Option<Pins>> {
    let html = String::from_utf8_lossy(html);
    let Some((_, rest)) = html.split_once(OPENING) else { return Ok(None) };
    let pins = serde_json::from_str(rest.split('\'').next().unwrap_or_default()).ok().filter(Pins::is_sound);
    pins.map(Some).context("the page's list of servers is damaged, or from a newer Camel")
}

/// The built file `name`, as a neutral page has it. Each HTML file has the pins, and may connect to those servers only.
pub(super) fn dressed(name: &str, built: &[u8], pins: &Pins) -> Result<Vec<u8>> {
    if !name.ends_with(".html") {
        return Ok(built.to_vec());
    }
    let html = String::from_utf8_lossy(built);
    let parts = html.split_once(CONNECTIONS).and_then(|(head, rest)| Some((head, rest.split_once(';')?.1)));
    let (head, tail) = parts.context("this built page has no security policy")?;
    let sources = pins.servers.each_ref().map(|server| {
        let (secure, host) = (if server.url.to_lowercase().starts_with("wss") { "s" } else { "" }, server.host());
        format!("ws{secure}://{host} http{secure}://{host}")
    });
    // With JSON's own escapes for these, HTML needs none.
    let escape = |text: String, mark: char| text.replace(mark, &format!("\\u{:04x}", mark as u32));
    let json = ['\'', '&', '<', '>'].into_iter().fold(serde_json::to_string(pins)?, escape);
    let tail = link::untitled(tail).replacen(BEFORE, &format!("{OPENING}{json}' />\n{BEFORE}"), 1);
    Ok(format!("{head}{CONNECTIONS}'self' {};{tail}", sources.join(" ")).into_bytes())
}

fn default_encoders() -> Result<Vec<Loaded>> {
    let load = |name| {
        let added = encoder::transformer(name, None)?;
        Loaded::find(&added.step, added.picture.unwrap_or(Shape::flat(1)), encoder::beside(&added.path))
    };
    DEFAULTS.into_iter().map(|own| load(own.name)).collect()
}

/// Whoever gets two such changes onto the page can read every answer.
fn warn_of_changes(earlier: &Pins, pins: &Pins) {
    for ((role, was), is) in Role::ALL.into_iter().zip(&earlier.servers).zip(&pins.servers) {
        let change = if was.url != is.url {
            format!("moves from {} to {}", was.url, is.url)
        } else if is.keys.iter().any(|keys| !was.keys.contains(keys)) {
            "gets a new key".to_owned()
        } else {
            continue;
        };
        eprintln!("warning: {role} {change}. Publish this only if the file came from {:?} directly.", was.operator);
    }
}

/// Writes the page into a new `folder`, or over an earlier edition.
pub(super) fn write(page: &Page, descriptions: &[PathBuf], with_encoders: bool, folder: &Path) -> Result<()> {
    let (mut pins, mut files) = (pins_of(descriptions)?, page.files()?);
    let index = read_text(&folder.join(INDEX)).unwrap_or_default();
    let earlier = pins_in(index.as_bytes()).with_context(|| folder.display().to_string())?;
    ensure!(
        earlier.is_some() || is_empty(folder),
        "{} holds no neutral page, and is not empty; name a new folder",
        folder.display()
    );
    ensure!(files.iter().any(|(name, _)| name == super::LIST), "this built page is too old to be a neutral one");
    let encoders = if with_encoders { default_encoders()? } else { Vec::new() };
    for encoder in &encoders {
        put_encoder(folder, encoder)?;
    }
    pins.encoders.extend(DEFAULTS.iter().filter(|_| with_encoders).map(|own| own.step().file_name()));
    if let Some(earlier) = earlier {
        warn_of_changes(&earlier, &pins);
        pins.keep(earlier);
    }
    // A host may serve this very folder, so the files that name the others come last.
    files.sort_by_key(|(name, _)| name.ends_with(".html"));
    files.iter().try_for_each(|(name, built)| put(folder, name, &dressed(name, built, &pins)?))?;
    println!("{}", describe(&pins));
    println!(
        "Publish {} on a static HTTPS host that no operator and no organiser controls. Keep the folder: when an operator \
         sends a new file, run this again, and the earlier keys stay for the studies that have them.",
        folder.display()
    );
    Ok(())
}

/// What the page trusts, for its publisher and for whoever checks it.
pub(super) fn describe(pins: &Pins) -> String {
    let line = |(role, server): (Role, &camel_task::Pinned)| {
        let keys: Vec<_> = server.keys.iter().map(|keys| format!("{:.12}", keys.signing)).collect();
        format!("{role}: {:?} at {}, with the keys {}\n", server.operator, server.url.escape_debug(), keys.join(", "))
    };
    let servers: String = Role::ALL.into_iter().zip(&pins.servers).map(line).collect();
    servers + if pins.encoders.is_empty() { "It has no encoder." } else { "It has the default encoders." }
}
