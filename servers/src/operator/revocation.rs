//! `revoked.txt`: the seats that this operator bars, one key in hexadecimal on each line.

use std::collections::HashSet;
use std::io::Write;
use std::path::Path;
use std::time::Duration;

use camel_protocol::PublicKey;
use hex::FromHex;

use crate::{Desk, ServerError};

const RELOAD: Duration = Duration::from_secs(1);
const ADVICE: &str = "a seat is 64 hexadecimal digits, from the first column of the organiser's list";

fn parse_seat(text: &str) -> Option<PublicKey> {
    <[u8; 32]>::from_hex(text.trim()).ok().map(PublicKey)
}

pub(crate) fn read(path: &Path) -> Result<HashSet<PublicKey>, ServerError> {
    let text = if path.exists() { camel_task::read_text(path)? } else { String::new() };
    let lines = text.lines().map(str::trim).zip(1..).filter(|(line, _)| !line.is_empty() && !line.starts_with('#'));
    lines
        .map(|(line, number)| {
            parse_seat(line).ok_or_else(|| ServerError::file(path, format!("line {number}: {ADVICE}")))
        })
        .collect()
}

pub(crate) fn append(path: &Path, seat: &str) -> Result<PublicKey, ServerError> {
    let seat = parse_seat(seat).ok_or_else(|| ServerError::file(path, format!("nothing was added: {ADVICE}")))?;
    if !read(path)?.contains(&seat) {
        // The line break comes first too, in case an editor left the last line without one.
        let write =
            |mut file: std::fs::File| file.write_all(format!("\n{seat}\n").as_bytes()).and_then(|()| file.sync_all());
        std::fs::File::options()
            .append(true)
            .create(true)
            .open(path)
            .and_then(write)
            .map_err(|error| ServerError::file(path, error))?;
    }
    Ok(seat)
}

/// Keeps the desk's list equal to the file. While the file is unreadable the last list stands.
pub(crate) async fn follow(path: &Path, desk: &Desk) {
    let mut complained = false;
    loop {
        tokio::time::sleep(RELOAD).await;
        let result = read(path).map(|seats| desk.set_revoked(seats));
        if let (Err(error), false) = (&result, complained) {
            tracing::error!(%error, "keeping the last list of revoked seats");
        }
        complained = result.is_err();
    }
}
