//! Which records the operator means.

use std::io::{self, IsTerminal, Read};

use anyhow::{Result, bail};

use crate::cli::exit::UsageError;
use crate::harvest::Target;
use crate::support::text;

const MAX_INPUT: u64 = 16_000_000;

/// The handles among the arguments, and those on standard input for `-` or a pipe.
pub fn read(arguments: &[String]) -> Result<Vec<String>> {
    let mut handles = arguments.to_vec();
    handles.retain(|handle| handle != "-");
    let names_stdin = handles.len() < arguments.len();
    let is_piped = arguments.is_empty() && !io::stdin().is_terminal();
    if names_stdin || is_piped {
        handles.extend(read_stdin()?);
    }
    handles.retain(|handle| !Target::parse(handle).name.is_empty());
    if handles.is_empty() {
        bail!(UsageError(
            "name at least one handle, as an argument or on standard input".into()
        ));
    }
    Ok(handles)
}

/// The words on standard input, without the lines that start with `#`.
fn read_stdin() -> Result<Vec<String>> {
    let mut input = Vec::new();
    io::stdin().take(MAX_INPUT + 1).read_to_end(&mut input)?;
    if input.len() as u64 > MAX_INPUT {
        let message = "standard input is larger than 16 MB; for that many records, use \
                       `oai2sip harvest --full`";
        bail!(UsageError(message.into()));
    }
    let words = text::decode(&input)
        .split(['\r', '\n'])
        .filter(|line| !line.trim_start().starts_with('#'))
        .flat_map(str::split_whitespace)
        .map(String::from)
        .collect();
    Ok(words)
}
