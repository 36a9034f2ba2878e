//! How errors reach the user: the message, and the exit code.

use std::fmt;
use std::io::{ErrorKind, Write};
use std::process::ExitCode;

use holofn_input::spelling::printable;

/// How many characters of a formula are shown before the place of its error.
const CHARS_BEFORE_CARET: usize = 60;
/// How many characters are shown from that place on, which keeps the line within 100 columns.
const CHARS_FROM_CARET: usize = 36;

/// A mistake in the command line, as opposed to one in the data.
#[derive(Debug)]
pub struct Usage(String);

impl fmt::Display for Usage {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}

impl std::error::Error for Usage {}

/// A finding above `--fail-above`. The command itself worked, so this has its own exit code.
#[derive(Debug)]
pub struct Changed(pub String);

impl fmt::Display for Changed {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "a change is larger than --fail-above: {}", self.0)
    }
}

impl std::error::Error for Changed {}

pub fn usage(message: impl ToString) -> anyhow::Error {
    Usage(message.to_string()).into()
}

pub fn report(error: &anyhow::Error) -> ExitCode {
    if error
        .downcast_ref::<std::io::Error>()
        .is_some_and(|error| error.kind() == ErrorKind::BrokenPipe)
    {
        return ExitCode::SUCCESS;
    }
    let mut text = format!("error: {}\n", printable(&format!("{error:#}")));
    let mut is_usage = error.is::<Usage>();
    if let Some(holofn::Error::Formula { text: formula, position, message, .. }) =
        error.downcast_ref()
    {
        is_usage = true;
        let first = position.saturating_sub(CHARS_BEFORE_CARET);
        let before = printable(&formula.chars().take(*position).skip(first).collect::<String>());
        let after =
            printable(&formula.chars().skip(*position).take(CHARS_FROM_CARET).collect::<String>());
        text += &format!("  {before}{after}\n  {}^\n", " ".repeat(before.chars().count()));
        if message.contains("needs a definition") {
            text += "--let NAME=VALUE gives one\n";
        }
    }
    // With standard error closed, the exit code is all that can be said.
    let _ = std::io::stderr().write_all(text.as_bytes());
    ExitCode::from(if error.is::<Changed>() { 3 } else { 1 + u8::from(is_usage) })
}
