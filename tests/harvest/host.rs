//! An ingest host with its three folders, configured to harvest one repository.

use std::collections::BTreeMap;
use std::fs;
use std::os::unix::process::ExitStatusExt;
use std::path::PathBuf;
use std::process::{Child, Command, Stdio};
use std::time::{Duration, Instant};

pub use oai2sip::demo::{File, Holdings, Item, Reply, Repository, Request, pdf};
use serde_json::Value;

pub const LOGIN: &str =
    "<!DOCTYPE html><html><title>Sign in</title><form><input type=\"password\"></form></html>";

pub struct Host {
    pub root: tempfile::TempDir,
    pub repo: Repository,
}

/// An item with an article and a supplement.
pub fn item(number: u64) -> Item {
    let files = vec![
        File::new("article.pdf", pdf(&number.to_string())),
        File::new("data.csv", format!("n\n{number}\n").as_bytes()),
    ];
    Item::new(number, &format!("Study no. {number};"), files)
}

pub fn repository(address: &str, items: u64) -> Repository {
    let items = (1..=items).map(|number| (number, item(number))).collect();
    let repository = Repository::start(
        (address, 0),
        Holdings {
            items,
            ..Holdings::default()
        },
    )
    .unwrap();
    repository.take_requests();
    repository
}

impl Host {
    /// The repository has the items 1 to `items`, four to a page.
    pub fn new(items: u64) -> Self {
        let host = Self {
            root: tempfile::tempdir().unwrap(),
            repo: repository("127.0.0.1", items),
        };
        fs::create_dir(host.path("configs")).unwrap();
        host.configure("");
        host
    }

    pub fn path(&self, below: &str) -> PathBuf {
        self.root.path().join(below)
    }

    /// Writes the config `uni`. It has quick limits and xoai unless `settings` say otherwise.
    pub fn configure(&self, settings: &str) {
        self.configure_other("uni", &self.repo.url(), settings);
    }

    pub fn configure_other(&self, name: &str, url: &str, settings: &str) {
        let quick = r#"<limits requestsPerSecond="5000" retries="2" retryDelay="5ms" "#;
        let settings = if settings.contains("<limits") {
            settings.replace("<limits", quick)
        } else {
            format!("{settings}{quick}/>")
        };
        let prefix = if settings.contains("metadataPrefix") {
            ""
        } else {
            "<metadataPrefix>xoai</metadataPrefix>"
        };
        fs::write(
            self.path("draft"),
            format!("<harvest>\n<baseURL>{url}</baseURL>{prefix}\n{settings}\n</harvest>"),
        )
        .unwrap();
        fs::rename(
            self.path("draft"),
            self.path(&format!("configs/{name}.xml")),
        )
        .unwrap();
    }

    pub fn command(&self, arguments: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_oai2sip"));
        command.current_dir(self.root.path()).args([
            "--configs",
            "configs",
            "--state",
            "state",
            "--output",
            "sips",
        ]);
        command
            .args(arguments.split(' '))
            .env_remove("NOTIFY_SOCKET")
            .stdin(Stdio::null());
        command
    }

    /// Runs to the end, checks the exit status, and gives stdout followed by stderr.
    #[track_caller]
    pub fn run(&self, arguments: &str, status: i32) -> String {
        let output = self.command(arguments).output().unwrap();
        let said = String::from_utf8([output.stdout, output.stderr].concat()).unwrap();
        assert_eq!(output.status.code(), Some(status), "{arguments}:\n{said}");
        said
    }

    #[track_caller]
    pub fn json(&self, arguments: &str) -> Value {
        serde_json::from_slice(
            &self
                .command(&format!("{arguments} --json"))
                .output()
                .unwrap()
                .stdout,
        )
        .unwrap()
    }

    pub fn start(&self, arguments: &str) -> Process {
        Process(
            self.command(arguments)
                .stdout(Stdio::null())
                .stderr(Stdio::null())
                .spawn()
                .unwrap(),
        )
    }

    /// The report's row for the item with this number.
    #[track_caller]
    pub fn row(&self, number: u64) -> Value {
        let identifier = self.repo.edit(|holdings| {
            holdings
                .items
                .get(&number)
                .map_or(item(number).identifier, |item| item.identifier.clone())
        });
        self.json("report")
            .as_array()
            .unwrap()
            .iter()
            .find(|row| row["oai_identifier"] == identifier)
            .unwrap()
            .clone()
    }

    /// Its state and reasons, such as `failed dead-link`.
    #[track_caller]
    pub fn state(&self, number: u64) -> String {
        let row = self.row(number);
        let words = [&row["state"]]
            .into_iter()
            .chain(row["reasons"].as_array().unwrap());
        words
            .map(|word| word.as_str().unwrap())
            .collect::<Vec<_>>()
            .join(" ")
    }

    #[track_caller]
    pub fn detail(&self, number: u64) -> String {
        self.row(number)["detail"].as_str().unwrap().into()
    }

    /// The names of the packages without their handle prefix, such as `1` and `1_v2`.
    pub fn packages(&self) -> Vec<String> {
        let entries = fs::read_dir(self.path("sips/uni")).into_iter().flatten();
        let mut names: Vec<_> = entries
            .map(|entry| {
                entry
                    .unwrap()
                    .file_name()
                    .to_str()
                    .unwrap()
                    .replace("123456789_", "")
            })
            .collect();
        names.sort_by_key(|name| {
            (
                name.split('_').next().unwrap().parse::<u64>().ok(),
                name.clone(),
            )
        });
        names
    }

    pub fn package(&self, name: &str) -> PathBuf {
        self.path(&format!("sips/uni/123456789_{name}"))
    }

    pub fn mets(&self, name: &str) -> String {
        fs::read_to_string(self.package(name).join("content/ie1.xml")).unwrap()
    }

    pub fn streams(&self, name: &str) -> BTreeMap<String, Vec<u8>> {
        let entries = fs::read_dir(self.package(name).join("content/streams/MASTER"))
            .unwrap()
            .map(Result::unwrap);
        entries
            .map(|entry| {
                (
                    entry.file_name().into_string().unwrap(),
                    fs::read(entry.path()).unwrap(),
                )
            })
            .collect()
    }

    /// Each of the repository's items has one sound package with its files, and there is no other.
    #[track_caller]
    pub fn assert_all_packaged(&self) {
        let items = self.repo.edit(|holdings| holdings.items.clone());
        assert_eq!(
            self.packages(),
            items.keys().map(u64::to_string).collect::<Vec<_>>()
        );
        for (number, item) in items {
            let files = item.files.iter().filter(|file| file.bundle == "ORIGINAL");
            assert!(
                self.streams(&number.to_string())
                    == files
                        .map(|file| (file.name.clone(), file.content.to_vec()))
                        .collect(),
                "{number}"
            );
        }
        self.run("verify sips/uni", 0);
        assert_eq!(
            self.json("status")[0]["counts"]["packaged"],
            self.packages().len()
        );
    }

    /// Edits an item, or adds it, without a new datestamp.
    pub fn edit(&self, number: u64, change: impl FnOnce(&mut Item)) {
        self.repo
            .edit(|holdings| change(holdings.items.entry(number).or_insert_with(|| item(number))));
    }

    /// Edits an item, or adds it, as saving it in the repository does.
    pub fn save(&self, number: u64, change: impl FnOnce(&mut Item)) {
        let now = self.repo.edit(|holdings| holdings.now());
        self.edit(number, |item| {
            item.datestamp = now.max(item.datestamp + Duration::from_secs(1));
            change(item);
        });
    }

    /// Saves an item, or adds it, with this title.
    pub fn retitle(&self, number: u64, title: &str) {
        self.save(number, |item| item.set("title", Some(title)));
    }

    /// Takes the packages away as an ingest does, which refuses any that is not whole.
    pub fn ingest(&self) -> Vec<String> {
        let taken = self.packages();
        if !taken.is_empty() {
            self.run("verify sips/uni", 0);
            fs::remove_dir_all(self.path("sips/uni")).unwrap();
        }
        taken
    }

    /// Runs a command until it is killed at this crash point, which only debug builds have.
    #[track_caller]
    pub fn crash(&self, arguments: &str, step: &str) {
        let output = self
            .command(arguments)
            .env("OAI2SIP_CRASH_AT", step)
            .output()
            .unwrap();
        assert_eq!(output.status.signal(), Some(9), "{step}");
    }

    /// Changes the replies to requests with this verb.
    pub fn on(
        &self,
        verb: &'static str,
        mut fault: impl FnMut(&Request, &Holdings, &mut Reply) + Send + 'static,
    ) {
        self.repo.misbehave(move |request, holdings, reply| {
            if verb.split(' ').any(|verb| request.is(verb)) {
                fault(request, holdings, reply);
            }
        });
    }

    /// Changes the replies for an item's first file.
    pub fn on_file(
        &self,
        number: u64,
        mut fault: impl FnMut(&Request, &mut Reply) + Send + 'static,
    ) {
        self.repo.misbehave(move |request, _, reply| {
            if request.path == File::path(number, 0) {
                fault(request, reply);
            }
        });
    }

    /// Sends `reply` for an item's first file, at the front end and at the REST address alike.
    pub fn instead_of_file(&self, number: u64, reply: Reply) {
        self.repo.misbehave(move |request, _, usual| {
            if request.path.contains(&format!("/{number}-0/")) {
                *usual = reply.clone();
            }
        });
    }

    /// The requests since they were last taken: verbs, and `file` for downloads. DSpace's
    /// search is left out.
    pub fn asked(&self) -> Vec<String> {
        self.repo
            .take_requests()
            .iter()
            .filter(|request| !request.path.contains("/api/discover/"))
            .map(|request| request.argument("verb").unwrap_or("file").into())
            .collect()
    }

    pub fn times_asked(&self, verb: &str) -> usize {
        self.asked().iter().filter(|asked| *asked == verb).count()
    }
}

/// Killed when it is dropped.
pub struct Process(pub Child);

impl Process {
    pub fn signal(&self, signal: rustix::process::Signal) {
        rustix::process::kill_process(rustix::process::Pid::from_child(&self.0), signal).unwrap();
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        let _ = (self.0.kill(), self.0.wait());
    }
}

#[track_caller]
pub fn eventually(mut condition: impl FnMut() -> bool) {
    let start = Instant::now();
    while !condition() {
        assert!(
            start.elapsed() < Duration::from_secs(60),
            "it never came true"
        );
        std::thread::sleep(Duration::from_millis(20));
    }
}

/// Replaces every match of a regular expression in a reply.
pub fn replace(reply: &mut Reply, pattern: &str, by: impl AsRef<[u8]>) {
    reply.body = regex::bytes::Regex::new(pattern)
        .unwrap()
        .replace_all(&reply.body, by.as_ref())
        .into();
}

pub fn has(reply: &Reply, text: &str) -> bool {
    String::from_utf8_lossy(&reply.body).contains(text)
}

pub fn is_resumed(request: &Request) -> bool {
    request.argument("resumptionToken").is_some()
}

pub fn html(page: &str) -> Reply {
    Reply::new(page).header("Content-Type", "text/html")
}

#[track_caller]
pub fn assert_says(text: &str, part: &str) {
    assert!(text.contains(part), "`{part}` is not in:\n{text}");
}
