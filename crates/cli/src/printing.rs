//! The standard printing macros, replaced for the whole command. Rust's own panic when the reader of a pipe has
//! gone, as after `| head`, and that would end a command in the middle of its work.

use std::fmt::Arguments;
use std::io::{self, Error, ErrorKind, Write};
use std::sync::OnceLock;

static FAILURE: OnceLock<Error> = OnceLock::new();

/// Standard output, which drops what nobody is left to read.
pub struct Output;

fn unless_closed<T>(result: io::Result<T>, dropped: T) -> io::Result<T> {
    result.or_else(|error| if error.kind() == ErrorKind::BrokenPipe { Ok(dropped) } else { Err(error) })
}

impl Write for Output {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        unless_closed(io::stdout().write(bytes), bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        unless_closed(io::stdout().flush(), ())
    }

    fn write_fmt(&mut self, text: Arguments<'_>) -> io::Result<()> {
        // Under one lock, so that two threads' lines do not mix.
        unless_closed(io::stdout().write_fmt(text), ())
    }
}

pub fn to_output(text: Arguments<'_>) {
    if let Err(error) = Output.write_fmt(text) {
        FAILURE.get_or_init(|| error);
    }
}

pub fn to_errors(text: Arguments<'_>) {
    // There is nowhere left to tell of a failure.
    let _ = io::stderr().write_fmt(text);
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
