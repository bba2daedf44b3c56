//! The repository that is harvested, and the folders of the program that harvests it.

use std::fs;
use std::net::{SocketAddr, TcpListener};
use std::path::PathBuf;
use std::process::{Child, Command, Stdio};
use std::thread;
use std::time::Duration;

use anyhow::Result;
use oai2sip::demo::{File, Holdings, Item, Repository};

pub const CONNECTIONS: usize = 4;
const VOCABULARY: &str =
    "tidal flow over rough beds was measured in the flume and compared with a model of Wärme";
const SHORT_FIELDS: &str =
    "contributor.author contributor.author subject subject subject publisher type";

/// Records of about 3 kB, a hundred to a page, each with files of these sizes.
pub fn serve(records: u64, sizes: &[usize]) -> Result<Repository> {
    let mut random = fastrand::Rng::with_seed(1);
    let mut files = Vec::new();
    for (index, size) in sizes.iter().enumerate() {
        let mut content = vec![0; *size];
        random.fill(&mut content);
        files.push(File::new(&format!("part-{index}.bin"), content));
    }
    let vocabulary: Vec<_> = VOCABULARY.split(' ').collect();
    let mut words = |count| {
        let words = (0..count).map(|_| vocabulary[random.usize(..vocabulary.len())]);
        words.collect::<Vec<_>>().join(" ")
    };
    let mut holdings = Holdings {
        page_size: 100,
        ..Holdings::default()
    };
    for number in 1..=records {
        let mut item = Item::new(number, &words(12), files.clone());
        item = item.with("description.abstract", &words(150));
        for field in SHORT_FIELDS.split(' ') {
            item = item.with(field, &words(2));
        }
        holdings.items.insert(number, item);
    }
    Ok(Repository::start("127.0.0.1:0", holdings)?)
}

/// The folder that holds the configs, the state and the output of one measurement.
pub struct Installation(pub PathBuf);

impl Installation {
    pub fn new(folder: PathBuf, repository: &Repository, configs: usize) -> Result<Self> {
        fs::create_dir_all(folder.join("configs"))?;
        let limits =
            format!(r#"<limits requestsPerSecond="1000000" connections="{CONNECTIONS}"/>"#);
        let config = format!(
            "<harvest><baseURL>{}</baseURL><metadataPrefix>xoai</metadataPrefix>{limits}</harvest>",
            repository.url()
        );
        for number in 0..configs {
            fs::write(folder.join(format!("configs/r{number}.xml")), &config)?;
        }
        Ok(Self(folder))
    }

    pub fn command(&self, arguments: &str) -> Command {
        let mut command = Command::new(binary());
        command
            .current_dir(&self.0)
            .args("--configs configs --state state --output sips".split(' '))
            .args(arguments.split(' '));
        command
    }

    pub fn statuses(&self) -> Result<Vec<serde_json::Value>> {
        Ok(serde_json::from_slice(
            &self.command("status --json").output()?.stdout,
        )?)
    }

    pub fn packaged(&self) -> Result<u64> {
        let statuses = self.statuses()?;
        Ok(statuses
            .iter()
            .filter_map(|status| status["counts"]["packaged"].as_u64())
            .sum())
    }

    pub fn daemon(&self) -> Result<(Child, SocketAddr)> {
        let address = TcpListener::bind("127.0.0.1:0")?.local_addr()?;
        let daemon = self
            .command(&format!("daemon --listen {address}"))
            .stderr(Stdio::null())
            .spawn()?;
        thread::sleep(Duration::from_secs(1));
        Ok((daemon, address))
    }
}

/// The binary that Cargo has built, or the one that `OAI2SIP` names for a comparison.
fn binary() -> PathBuf {
    std::env::var_os("OAI2SIP").map_or(env!("CARGO_BIN_EXE_oai2sip").into(), PathBuf::from)
}
