//! The standard printing macros, replaced for the whole command. Rust's own panic when the reader of a pipe has
//! gone, as after `| head`, and that would end a command in the middle of its work.

use std::fmt::Arguments;
use std::io::{Error, ErrorKind, Write};
use std::sync::OnceLock;

static FAILURE: OnceLock<Error> = OnceLock::new();

pub fn to_output(text: Arguments<'_>) {
    if let Err(error) = std::io::stdout().write_fmt(text)
        && error.kind() != ErrorKind::BrokenPipe
    {
        FAILURE.get_or_init(|| error);
    }
}

pub fn to_errors(text: Arguments<'_>) {
    // There is nowhere left to tell of a failure.
    let _ = std::io::stderr().write_fmt(text);
}

/// Fails if output was lost that someone wanted, as on a full disk.
pub fn finish() -> anyhow::Result<()> {
    FAILURE.get().map_or(Ok(()), |error| anyhow::bail!("cannot write the output: {error}"))
}

macro_rules! print {
    ($($words:tt)+) => { $crate::printing::to_output(format_args!($($words)+)) };
}

macro_rules! println {
    ($($words:tt)+) => { $crate::printing::to_output(format_args!("{}\n", format_args!($($words)+))) };
}

macro_rules! eprintln {
    ($($words:tt)+) => { $crate::printing::to_errors(format_args!("{}\n", format_args!($($words)+))) };
}
