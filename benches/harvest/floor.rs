//! The work that no harvester can skip: fetch the files, hash them, and publish them durably.
//!
//! The floor knows the files' addresses beforehand. It reads no list, checks nothing, keeps no
//! ledger and no journal, and fills its metadata files with spaces.

use std::fs::{self, File};
use std::hint::black_box;
use std::io::{BufRead, BufReader, Read, Write};
use std::net::TcpStream;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::mpsc::{self, Receiver, Sender};
use std::thread;
use std::time::Instant;

use anyhow::{Context, Result, anyhow, ensure};
use oai2sip::demo::{self, Repository};
use sha2::{Digest, Sha256};

use crate::installation::CONNECTIONS;

/// As many packages share a flush as in oai2sip.
const BATCH_SIZE: usize = 256;
const BLOCK_LENGTH: usize = 512 * 1024;
/// The disk is set to work at once on a file of this size, as in oai2sip.
const WRITE_BACK_FROM: u64 = 64 * 1024;
const METADATA_FILES: [(&str, usize); 2] = [("dc.xml", 2_000), ("content/ie1.xml", 14_000)];

/// A record's number, and how many files it has.
type Record = (u64, usize);

/// Writes a package for each record into the new folder `output`, and returns the seconds it took.
pub fn run(repository: &Repository, output: &Path) -> Result<f64> {
    let records: Vec<Record> = repository.edit(|holdings| {
        let items = holdings.items.iter();
        items
            .map(|(number, item)| (*number, item.files.len()))
            .collect()
    });
    let host = repository.origin().replace("http://", "");
    let staging = output.join(".staging");
    fs::create_dir_all(&staging)?;
    Command::new("sync").status()?;

    let start = Instant::now();
    let (sender, staged) = mpsc::channel();
    let published = thread::scope(|scope| {
        let mut workers = Vec::new();
        for share in records.chunks(records.len().div_ceil(CONNECTIONS)) {
            let (host, staging, sender) = (&host, &staging, sender.clone());
            workers.push(scope.spawn(move || stage(host, share, staging, &sender)));
        }
        drop(sender);
        let published = publish(&staged, output)?;
        for worker in workers {
            worker.join().map_err(|_| anyhow!("a worker panicked"))??;
        }
        anyhow::Ok(published)
    })?;
    ensure!(published == records.len(), "the floor left work undone");
    Ok(start.elapsed().as_secs_f64())
}

/// Builds the packages of `records` one after the other, on one connection.
fn stage(host: &str, records: &[Record], staging: &Path, staged: &Sender<PathBuf>) -> Result<()> {
    let mut connection = BufReader::new(TcpStream::connect(host)?);
    let mut block = vec![0; BLOCK_LENGTH];
    for &(number, files) in records {
        let package = staging.join(number.to_string());
        for folder in ["", "content", "content/streams", "content/streams/MASTER"] {
            fs::create_dir(package.join(folder))?;
        }
        for index in 0..files {
            let length = request(&mut connection, &demo::File::path(number, index))?;
            let file = File::create(package.join(format!("content/streams/MASTER/{index}")))?;
            hash_and_write((&mut connection).take(length), &file, &mut block)?;
            if length >= WRITE_BACK_FROM {
                start_write_back(&file)?;
            }
        }
        for (name, length) in METADATA_FILES {
            fs::write(package.join(name), " ".repeat(length))?;
        }
        staged.send(package)?;
    }
    Ok(())
}

/// Asks for `path`, reads the response's head, and returns the length of its body.
fn request(connection: &mut BufReader<TcpStream>, path: &str) -> Result<u64> {
    let request = format!("GET {path} HTTP/1.1\r\nHost: localhost\r\n\r\n");
    connection.get_mut().write_all(request.as_bytes())?;
    let mut lines = connection.lines();
    let status = lines.next().context("the server hung up")??;
    ensure!(status.starts_with("HTTP/1.1 200"), "{path}: {status}");
    let mut length = None;
    for line in lines {
        let line = line?.to_lowercase();
        if line.is_empty() {
            break;
        }
        if let Some(digits) = line.strip_prefix("content-length: ") {
            length = Some(digits.parse()?);
        }
    }
    length.context("the response states no length")
}

fn hash_and_write(mut body: impl Read, mut file: &File, block: &mut [u8]) -> Result<()> {
    let mut md5 = fast_md5::Md5::new();
    let mut sha256 = Sha256::new();
    loop {
        let length = body.read(block)?;
        if length == 0 {
            black_box((md5.finalize(), sha256.finalize()));
            return Ok(());
        }
        // The algorithms take turns, as in oai2sip, so that one core runs them side by side.
        for piece in block[..length].chunks(64) {
            md5.update(piece);
            sha256.update(piece);
        }
        file.write_all(&block[..length])?;
    }
}

/// Flushes the staged packages in batches and moves them out. Returns how many there were.
fn publish(staged: &Receiver<PathBuf>, output: &Path) -> Result<usize> {
    let folder = File::open(output)?;
    let mut published = 0;
    loop {
        let batch: Vec<PathBuf> = staged.iter().take(BATCH_SIZE).collect();
        if batch.is_empty() {
            return Ok(published);
        }
        flush_file_system(&folder)?;
        for package in batch {
            fs::rename(package, output.join(published.to_string()))?;
            published += 1;
        }
        folder.sync_all()?;
    }
}

fn start_write_back(_file: &File) -> Result<()> {
    #[cfg(target_os = "linux")]
    rustix::fs::fadvise(_file, 0, None, rustix::fs::Advice::DontNeed)?;
    Ok(())
}

fn flush_file_system(_folder: &File) -> Result<()> {
    #[cfg(target_os = "linux")]
    rustix::fs::syncfs(_folder)?;
    #[cfg(not(target_os = "linux"))]
    rustix::fs::sync();
    Ok(())
}
