//! One file of 2 GB, beside the least that could be done with it: `md5sum`, and a flushed copy.

use std::collections::BTreeMap;
use std::fs;
use std::hint::black_box;
use std::io::{BufRead, BufReader, Write};
use std::net::{SocketAddr, TcpListener, TcpStream};
use std::process::Command;
use std::thread;

use anyhow::Result;
use oai2sip::demo::Repository;

use crate::installation::{Installation, serve};
use crate::measure::{ROUNDS, measure, median, show};

const SIZE: usize = 2_000_000_000;
const PACKAGE: &str = "sips/r0/123456789_1";

/// Prints the median time of each command.
pub fn run() -> Result<()> {
    let repository = serve(1, &[SIZE])?;
    let file_server = serve_file(&repository)?;
    let file = format!("{PACKAGE}/content/streams/MASTER/part-0.bin");
    let mut runs: BTreeMap<&str, Vec<_>> = BTreeMap::new();
    for _ in 0..ROUNDS {
        let root = tempfile::tempdir()?;
        let installation = Installation::new(root.path().into(), &repository, 1)?;
        redirect_files(&installation, &repository, file_server)?;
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

/// Starts a server that answers every request with the repository's file. The repository itself
/// copies a file before it sends the first byte, which takes seconds at this size.
fn serve_file(repository: &Repository) -> Result<SocketAddr> {
    let content = repository.edit(|holdings| holdings.items[&1].files[0].content.clone());
    let listener = TcpListener::bind("127.0.0.1:0")?;
    let address = listener.local_addr()?;
    thread::spawn(move || {
        for stream in listener.incoming().flatten() {
            // The harvest fails if the file does not arrive.
            let _ = answer(&stream, &content);
        }
    });
    Ok(address)
}

fn answer(mut stream: &TcpStream, content: &[u8]) -> Result<()> {
    for line in BufReader::new(stream).lines() {
        if line?.is_empty() {
            break;
        }
    }
    let length = content.len();
    write!(
        stream,
        "HTTP/1.1 200 OK\r\nContent-Length: {length}\r\nConnection: close\r\n\r\n"
    )?;
    Ok(stream.write_all(content)?)
}

/// Has the installation fetch its files from `server`.
fn redirect_files(
    installation: &Installation,
    repository: &Repository,
    server: SocketAddr,
) -> Result<()> {
    let path = installation.0.join("configs/r0.xml");
    let origin = repository.origin();
    let ending = format!(r#"<rewrite from="{origin}/" to="http://{server}/"/></harvest>"#);
    let config = fs::read_to_string(&path)?.replace("</harvest>", &ending);
    Ok(fs::write(path, config)?)
}
