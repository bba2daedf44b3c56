//! One file of 2 GB, beside the least that could be done with it: `md5sum`, and a flushed copy.

use std::collections::BTreeMap;
use std::fs;
use std::hint::black_box;
use std::process::Command;

use anyhow::Result;

use crate::installation::{Installation, serve};
use crate::measure::{ROUNDS, measure, median, show};

const SIZE: usize = 2_000_000_000;
const PACKAGE: &str = "sips/r0/123456789_1";

/// Prints the median time of each command.
pub fn run() -> Result<()> {
    let repository = serve(1, &[SIZE])?;
    let file = format!("{PACKAGE}/content/streams/MASTER/part-0.bin");
    let mut runs: BTreeMap<&str, Vec<_>> = BTreeMap::new();
    for _ in 0..ROUNDS {
        let root = tempfile::tempdir()?;
        let installation = Installation::new(root.path().into(), &repository, 1)?;
        let shell = |script: String| {
            let mut command = Command::new("sh");
            command.current_dir(root.path()).arg("-c").arg(script);
            command
        };
        let mut time = |name, command| -> Result<()> {
            // In a virtual machine, the first use of a page costs several times a later one. So
            // the memory that will cache the written file is used once before.
            drop(black_box(vec![1_u8; SIZE]));
            runs.entry(name).or_default().push(measure(command)?);
            Ok(())
        };
        time("harvest", installation.command("harvest"))?;
        // This first reading brings the file into the cache for all the others.
        measure(shell(format!("md5sum {file}")))?;
        time("md5sum", shell(format!("md5sum {file}")))?;
        time("verify", installation.command(&format!("verify {PACKAGE}")))?;
        time(
            "flushed copy",
            shell(format!("dd if={file} of=copy bs=1M conv=fsync status=none")),
        )?;
        fs::remove_file(root.path().join("copy"))?;
        time(
            "pack",
            installation.command(&format!("pack {PACKAGE} --to packed")),
        )?;
    }
    for (name, measurements) in runs {
        show(&format!("one-file: {name}"), &median(measurements));
    }
    Ok(())
}
