//! A temporary folder in which a test creates its inputs and runs the program.

use std::collections::BTreeMap;
use std::fs;
use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::Command;

use serde_json::Value;
use sha2::Digest;
use zip::write::SimpleFileOptions;

pub const DC: &str = r#"<record xmlns:dc="http://purl.org/dc/elements/1.1/"><dc:title>Gezeiten der Nordsee – Übersicht</dc:title></record>"#;
pub const TITLE: &str = "Gezeiten der Nordsee – Übersicht";
pub const FORMATS: [&str; 3] = ["rosetta", "tib", "bagit"];

/// A temporary folder. All paths are relative to it.
pub struct Scratch(tempfile::TempDir);

impl Scratch {
    pub fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    /// Creates these files. A path that ends with a slash becomes an empty folder.
    pub fn with(files: &[(&str, &str)]) -> Self {
        let scratch = Self::new();
        for (path, content) in files {
            scratch.write(path, content);
        }
        scratch
    }

    /// Creates `in/tides`, which uses every part of TIB's structure with source metadata.
    pub fn with_full_example() -> Self {
        let scratch = Self::new();
        let fixtures = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/packages/fixtures");
        for entry in walkdir::WalkDir::new(format!("{fixtures}/tides")) {
            let path = entry.unwrap().into_path();
            if path.is_file() {
                let relative = path.strip_prefix(fixtures).unwrap().display();
                scratch.write(&format!("in/{relative}"), fs::read(&path).unwrap());
            }
        }
        // Git cannot store an empty folder, and not every checkout could have this file's name.
        scratch.write("in/tides/MASTER/drafts/", "");
        scratch.write("in/tides/MASTER/Pegel 100% 🌊.csv", "cm\n412\n");
        scratch
    }

    pub fn path(&self, path: impl AsRef<Path>) -> PathBuf {
        self.0.path().join(path)
    }

    pub fn write(&self, path: &str, content: impl AsRef<[u8]>) {
        let (folder, name) = path.rsplit_once('/').unwrap_or(("", path));
        fs::create_dir_all(self.path(folder)).unwrap();
        if !name.is_empty() {
            fs::write(self.path(path), content).unwrap();
        }
    }

    pub fn read(&self, path: &str) -> String {
        fs::read_to_string(self.path(path)).unwrap_or_else(|error| panic!("{path}: {error}"))
    }

    /// Replaces the first `old` in a text file with `new`.
    pub fn edit(&self, path: &str, old: &str, new: &str) {
        let text = self.read(path);
        assert!(text.contains(old), "{path} lacks {old}");
        self.write(path, text.replacen(old, new, 1));
    }

    /// Replaces each `old` in any file with `new`, which must have the same length.
    pub fn patch(&self, path: &str, old: impl AsRef<[u8]>, new: impl AsRef<[u8]>) {
        let mut bytes = fs::read(self.path(path)).unwrap();
        let places: Vec<_> = memchr::memmem::find_iter(&bytes, old.as_ref()).collect();
        assert!(!places.is_empty());
        for start in places {
            let end = start + old.as_ref().len();
            bytes[start..end].copy_from_slice(new.as_ref());
        }
        self.write(path, bytes);
    }

    pub fn remove(&self, path: &str) {
        fs::remove_file(self.path(path))
            .or_else(|_| fs::remove_dir_all(self.path(path)))
            .unwrap();
    }

    pub fn rename(&self, from: &str, to: &str) {
        fs::rename(self.path(from), self.path(to)).unwrap();
    }

    /// Creates an uncompressed ZIP file from the names and the contents of its entries.
    pub fn zip(&self, path: &str, entries: &[(&str, &str)]) {
        self.zip_with(zip::CompressionMethod::Stored, path, entries);
    }

    pub fn zip_with(
        &self,
        method: zip::CompressionMethod,
        path: &str,
        entries: &[(impl AsRef<str>, impl AsRef<[u8]>)],
    ) {
        let mut zip = zip::ZipWriter::new(fs::File::create(self.path(path)).unwrap());
        let options = SimpleFileOptions::default().compression_method(method);
        for (name, content) in entries {
            zip.start_file(name.as_ref(), options).unwrap();
            zip.write_all(content.as_ref()).unwrap();
        }
        zip.finish().unwrap();
    }

    /// The names in a folder, hidden ones included.
    pub fn names(&self, folder: &str) -> Vec<String> {
        let entries = fs::read_dir(self.path(folder)).into_iter().flatten();
        let mut names: Vec<_> = entries
            .map(|entry| entry.unwrap().file_name().into_string().unwrap())
            .collect();
        names.sort();
        names
    }

    /// Returns the files below `folder` with their bytes, and the empty folders.
    pub fn tree(&self, folder: &str) -> BTreeMap<String, Vec<u8>> {
        let root = self.path(folder);
        let mut tree = BTreeMap::new();
        for entry in walkdir::WalkDir::new(&root) {
            let path = entry.unwrap().into_path();
            let name = path.strip_prefix(&root).unwrap().display().to_string();
            if !path.is_dir() {
                tree.insert(name, fs::read(&path).unwrap());
            } else if fs::read_dir(&path).unwrap().next().is_none() {
                tree.insert(name + "/", Vec::new());
            }
        }
        tree
    }

    /// Returns all files below `folder` as one text, without what depends on the date or version.
    pub fn dump(&self, folder: &str) -> String {
        let agent = concat!("oai2sip ", env!("CARGO_PKG_VERSION"));
        let mut dump = String::new();
        for (name, bytes) in self.tree(folder) {
            dump += &format!("==> {name}\n");
            let text = String::from_utf8(bytes).unwrap().replace(agent, "oai2sip");
            for line in text.lines() {
                // The checksum of `bag-info.txt` changes with the date in it.
                if !line.starts_with("Bagging-Date") && !line.ends_with("  bag-info.txt") {
                    dump += line;
                    dump += "\n";
                }
            }
        }
        dump
    }

    /// Prepares a run of the program with the words of `line` as its arguments.
    pub fn command(&self, line: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_oai2sip"));
        command.args(line.split(' ')).current_dir(self.0.path());
        command
    }

    /// Runs the program, asserts its exit status, and returns its stdout and stderr.
    #[track_caller]
    pub fn run(&self, line: &str, status: i32) -> String {
        let result = self.command(line).output().unwrap();
        let output = String::from_utf8([result.stdout, result.stderr].concat()).unwrap();
        assert_eq!(result.status.code(), Some(status), "{line}:\n{output}");
        output
    }

    #[track_caller]
    pub fn json(&self, line: &str, status: i32) -> Value {
        serde_json::from_str(&self.run(&format!("{line} --json"), status)).unwrap()
    }

    /// Asserts that `verify` reports exactly these findings, each written as `severity kind path`,
    /// and that its exit status fits them.
    #[track_caller]
    pub fn assert_findings(&self, path: &str, expected: &[&str]) {
        let status = i32::from(expected.iter().any(|finding| finding.starts_with("error")));
        let reports = self.json(&format!("verify {path}"), status);
        let mut found = Vec::new();
        for report in reports.as_array().unwrap() {
            for finding in report["findings"].as_array().unwrap() {
                let fields = ["severity", "kind", "path"].map(|key| finding[key].as_str().unwrap());
                found.push(fields.join(" ").trim_end().to_owned());
            }
        }
        assert_eq!(found, expected, "{reports:#}");
    }
}

#[track_caller]
pub fn assert_contains(text: &str, parts: &[&str]) {
    for part in parts {
        assert!(text.contains(part), "{part} is not in:\n{text}");
    }
}

pub fn md5(content: impl AsRef<[u8]>) -> String {
    hex::encode(md5::Md5::digest(content))
}

/// Returns `text` in the encodings and with the line ends of editors on Windows and old Macs.
pub fn in_common_encodings(text: &str) -> [Vec<u8>; 5] {
    let crlf = text.replace('\n', "\r\n");
    let with_bom = format!("\u{feff}{crlf}");
    let utf16_le = with_bom.encode_utf16().flat_map(u16::to_le_bytes).collect();
    let utf16_be_without_bom = crlf.encode_utf16().flat_map(u16::to_be_bytes).collect();
    let windows_1252 = encoding_rs::WINDOWS_1252.encode(&crlf).0.into_owned();
    let old_mac = format!("\n{text}\n").replace('\n', "\r").into_bytes();
    [
        with_bom.into_bytes(),
        utf16_le,
        utf16_be_without_bom,
        windows_1252,
        old_mac,
    ]
}
