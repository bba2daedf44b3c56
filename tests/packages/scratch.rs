//! A scratch folder, the program run in it, and the objects that several tests start from.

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

pub struct Scratch(tempfile::TempDir);

impl Scratch {
    pub fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    /// A scratch with these files. A path that ends with a slash is an empty folder.
    pub fn with(files: &[(&str, &str)]) -> Self {
        let scratch = Self::new();
        files
            .iter()
            .for_each(|(path, content)| scratch.write(path, content));
        scratch
    }

    /// A scratch with `in/tides`, which uses everything that TIB's structure with source metadata has.
    pub fn with_full_example() -> Self {
        let scratch = Self::new();
        for entry in walkdir::WalkDir::new(concat!(
            env!("CARGO_MANIFEST_DIR"),
            "/tests/packages/fixtures/tides"
        )) {
            let path = entry.unwrap().into_path();
            if let (Some((_, below)), true) = (
                path.to_str().unwrap().rsplit_once("/fixtures/"),
                path.is_file(),
            ) {
                scratch.write(&format!("in/{below}"), fs::read(&path).unwrap());
            }
        }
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

    pub fn edit(&self, path: &str, old: &str, new: &str) {
        let text = self.read(path);
        assert!(text.contains(old), "{path} lacks {old}");
        self.write(path, text.replacen(old, new, 1));
    }

    /// Replaces each `old` by `new`, which is as long.
    pub fn patch(&self, path: &str, old: impl AsRef<[u8]>, new: impl AsRef<[u8]>) {
        let mut bytes = fs::read(self.path(path)).unwrap();
        let places: Vec<_> = memchr::memmem::find_iter(&bytes, old.as_ref()).collect();
        assert!(!places.is_empty());
        places
            .into_iter()
            .for_each(|start| bytes[start..][..old.as_ref().len()].copy_from_slice(new.as_ref()));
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

    pub fn zip(&self, path: &str, entries: &[(&str, &str)]) {
        self.zip_with(zip::CompressionMethod::Stored, path, entries);
    }

    pub fn zip_with(
        &self,
        method: zip::CompressionMethod,
        path: &str,
        entries: &[(&str, impl AsRef<[u8]>)],
    ) {
        let mut zip = zip::ZipWriter::new(fs::File::create(self.path(path)).unwrap());
        for (name, content) in entries {
            zip.start_file(
                *name,
                SimpleFileOptions::default().compression_method(method),
            )
            .unwrap();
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

    /// The files and the empty folders below `folder`.
    pub fn tree(&self, folder: &str) -> BTreeMap<String, Vec<u8>> {
        let root = self.path(folder);
        let entries = walkdir::WalkDir::new(&root)
            .into_iter()
            .map(|entry| entry.unwrap().into_path());
        let read = |path: PathBuf| {
            let name = path
                .strip_prefix(&root)
                .unwrap()
                .to_string_lossy()
                .into_owned();
            match fs::read_dir(&path) {
                Ok(mut children) => children.next().is_none().then(|| (name + "/", Vec::new())),
                Err(_) => Some((name, fs::read(&path).unwrap())),
            }
        };
        entries.filter_map(read).collect()
    }

    /// All files below `folder` as one text, without what changes with the day or the version.
    pub fn dump(&self, folder: &str) -> String {
        let show = |(name, bytes): (String, Vec<u8>)| {
            let text = String::from_utf8(bytes)
                .unwrap()
                .replace(concat!("oai2sip ", env!("CARGO_PKG_VERSION")), "oai2sip");
            let lines = text.lines().filter(|line| {
                !line.starts_with("Bagging-Date") && !line.ends_with("  bag-info.txt")
            });
            format!(
                "==> {name}\n{}",
                lines.flat_map(|line| [line, "\n"]).collect::<String>()
            )
        };
        self.tree(folder).into_iter().map(show).collect()
    }

    pub fn command(&self, line: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_oai2sip"));
        command.args(line.split(' ')).current_dir(self.0.path());
        command
    }

    /// Runs the program with the words of `line`, expects `status`, and gives all that it output.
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

    /// Expects `verify` to find exactly these, each as `severity kind path`, and to exit accordingly.
    #[track_caller]
    pub fn assert_findings(&self, path: &str, expected: &[&str]) {
        let status = i32::from(expected.iter().any(|finding| finding.starts_with("error")));
        let reports = self.json(&format!("verify {path}"), status);
        let findings = reports
            .as_array()
            .unwrap()
            .iter()
            .flat_map(|report| report["findings"].as_array().unwrap());
        let brief = |finding: &Value| {
            ["severity", "kind", "path"]
                .map(|key| finding[key].as_str().unwrap())
                .join(" ")
        };
        assert_eq!(
            findings
                .map(|it| brief(it).trim_end().to_owned())
                .collect::<Vec<_>>(),
            expected,
            "{reports:#}"
        );
    }
}

#[track_caller]
pub fn assert_contains(text: &str, parts: &[&str]) {
    parts
        .iter()
        .for_each(|part| assert!(text.contains(part), "{part} is not in:\n{text}"));
}

pub fn md5(content: impl AsRef<[u8]>) -> String {
    hex::encode(md5::Md5::digest(content))
}

/// `text` as editors on Windows and old Macs save it.
pub fn in_common_encodings(text: &str) -> [Vec<u8>; 5] {
    let windows = text.replace('\n', "\r\n");
    [
        format!("\u{feff}{windows}").into_bytes(),
        format!("\u{feff}{windows}")
            .encode_utf16()
            .flat_map(u16::to_le_bytes)
            .collect(),
        windows.encode_utf16().flat_map(u16::to_be_bytes).collect(),
        encoding_rs::WINDOWS_1252.encode(&windows).0.into_owned(),
        format!("\n{text}\n").replace('\n', "\r").into_bytes(),
    ]
}
