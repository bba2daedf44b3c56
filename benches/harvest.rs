//! The release binary against the demo's repository on loopback. `docs/performance.md` explains it.
//!
//! `cargo bench --bench harvest -- [list] [small] [large] [latency] [daemon] [million]`

use std::io::{Read, Write};
use std::net::{SocketAddr, TcpListener, TcpStream};
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};
use std::{env, fs, thread};

use anyhow::{Context, Result, bail, ensure};
use oai2sip::demo::{File, Holdings, Item, Repository};

const ROUNDS: usize = 3;
const CONNECTIONS: u32 = 4;

fn main() -> Result<()> {
    let mut names: Vec<_> = env::args()
        .skip(1)
        .filter(|name| !name.starts_with('-'))
        .collect();
    if names.is_empty() {
        names = ["list", "small", "large", "latency", "daemon"]
            .map(String::from)
            .into();
    }
    for name in names {
        match &*name {
            "list" => compare("list", &serve(20_000, &[30_000, 5_000])?, false),
            "small" => compare("small", &serve(2_000, &[30_000, 5_000])?, true),
            "large" => compare("large", &serve(4, &[300_000_000])?, true),
            "latency" => {
                let repository = serve(200, &[30_000, 5_000])?;
                repository.misbehave(|_, _, reply| reply.delay = Duration::from_millis(50));
                compare("latency", &repository, true)
            }
            "daemon" => daemon(),
            "million" => million(),
            other => bail!("there is no workload `{other}`"),
        }?;
    }
    Ok(())
}

/// Records of about 3 kB, a hundred to a page, each with files of these sizes.
fn serve(records: u64, sizes: &[usize]) -> Result<Repository> {
    let mut chance = fastrand::Rng::with_seed(1);
    let file = |(index, size)| {
        File::new(
            &format!("part-{index}.bin"),
            (0..size).map(|_| chance.u8(..)).collect::<Vec<_>>(),
        )
    };
    let files: Vec<_> = sizes.iter().copied().enumerate().map(file).collect();
    let vocabulary: Vec<_> =
        "tidal flow over rough beds was measured in the flume and compared with a model of Wärme"
            .split(' ')
            .collect();
    let mut words = |count| {
        (0..count)
            .map(|_| vocabulary[chance.usize(..vocabulary.len())])
            .collect::<Vec<_>>()
            .join(" ")
    };
    let item = |number| {
        let item =
            Item::new(number, &words(12), files.clone()).with("description.abstract", &words(150));
        let fields = [
            "contributor.author",
            "contributor.author",
            "subject",
            "subject",
            "subject",
            "publisher",
            "type",
        ];
        (
            number,
            fields
                .into_iter()
                .fold(item, |item, field| item.with(field, &words(2))),
        )
    };
    Ok(Repository::start(
        "127.0.0.1:0",
        Holdings {
            items: (1..=records).map(item).collect(),
            page_size: 100,
            ..Holdings::default()
        },
    )?)
}

/// The three folders of one run.
struct Site(PathBuf);

impl Site {
    fn new(folder: PathBuf, repository: &Repository, configs: usize) -> Result<Self> {
        fs::create_dir_all(folder.join("configs"))?;
        let limits =
            format!(r#"<limits requestsPerSecond="1000000" connections="{CONNECTIONS}"/>"#);
        let config = format!(
            "<harvest><baseURL>{}</baseURL><metadataPrefix>xoai</metadataPrefix>{limits}</harvest>",
            repository.url()
        );
        (0..configs).try_for_each(|number| {
            fs::write(folder.join(format!("configs/r{number}.xml")), &config)
        })?;
        Ok(Self(folder))
    }

    fn command(&self, arguments: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_oai2sip"));
        command
            .current_dir(&self.0)
            .args("--configs configs --state state --output sips".split(' '))
            .args(arguments.split(' '));
        command
    }

    fn packaged(&self) -> Result<u64> {
        let statuses: Vec<serde_json::Value> =
            serde_json::from_slice(&self.command("status --json").output()?.stdout)?;
        Ok(statuses
            .iter()
            .filter_map(|status| status["counts"]["packaged"].as_u64())
            .sum())
    }

    fn daemon(&self) -> Result<(Child, SocketAddr)> {
        let address = TcpListener::bind("127.0.0.1:0")?.local_addr()?;
        let daemon = self
            .command(&format!("daemon --listen {address}"))
            .stderr(Stdio::null())
            .spawn()?;
        thread::sleep(Duration::from_secs(1));
        Ok((daemon, address))
    }
}

struct Run {
    seconds: f64,
    peak_mb: f64,
    stdout: String,
}

/// A figure in MB from Linux's `/proc/PID/status`.
fn memory(process: u32, key: &str) -> Option<f64> {
    let status = fs::read_to_string(format!("/proc/{process}/status")).ok()?;
    Some(
        status
            .split_once(key)?
            .1
            .split_whitespace()
            .nth(1)?
            .parse::<f64>()
            .ok()?
            * 1024.0
            / 1e6,
    )
}

/// Runs to the end. Only the start of the output is kept.
fn measure(mut command: Command) -> Result<Run> {
    Command::new("sync").status()?;
    let (start, has_ended) = (Instant::now(), AtomicBool::new(false));
    let mut child = command.stdout(Stdio::piped()).spawn()?;
    let (process, mut pipe, mut stdout) = (
        child.id(),
        child.stdout.take().context("no pipe")?,
        Vec::new(),
    );
    thread::scope(|scope| {
        let watcher = scope.spawn(|| {
            let mut peak = 0.0;
            while !has_ended.load(Ordering::Relaxed) {
                peak = memory(process, "VmHWM").unwrap_or(peak);
                thread::sleep(Duration::from_millis(5));
            }
            peak
        });
        let read = (&mut pipe)
            .take(100_000)
            .read_to_end(&mut stdout)
            .and_then(|_| std::io::copy(&mut pipe, &mut std::io::sink()));
        let (status, seconds) = (child.wait(), start.elapsed().as_secs_f64());
        has_ended.store(true, Ordering::Relaxed);
        ensure!(read.and(status)?.success(), "{command:?} failed");
        Ok(Run {
            seconds,
            peak_mb: watcher.join().unwrap_or_default(),
            stdout: String::from_utf8_lossy(&stdout).into(),
        })
    })
}

fn median(mut runs: Vec<Run>) -> Run {
    runs.sort_by(|a, b| a.seconds.total_cmp(&b.seconds));
    runs.swap_remove(runs.len() / 2)
}

fn show(name: &str, run: &Run) {
    println!("{name:34} {:8.2} s {:6.0} MB", run.seconds, run.peak_mb);
}

fn compare(name: &str, repository: &Repository, downloads: bool) -> Result<()> {
    let (root, records) = (
        tempfile::tempdir()?,
        repository.edit(|holdings| holdings.items.len() as u64),
    );
    // Each page is rendered once, so that the server takes little of the machine from what is measured.
    repository.remember_pages();
    measure(Site::new(root.path().join("warm-up"), repository, 1)?.command("harvest --dry-run"))?;
    let python = env::var_os("SICKLE_PYTHON");
    let (mut ours, mut baseline) = (Vec::new(), Vec::new());
    for round in 0..ROUNDS {
        let site = Site::new(root.path().join(round.to_string()), repository, 1)?;
        let run = measure(site.command(if downloads {
            "harvest --json"
        } else {
            "harvest --json --dry-run"
        }))?;
        let summary: serde_json::Value = serde_json::from_str(&run.stdout)?;
        ensure!(
            summary[0][if downloads { "new" } else { "ready" }] == records,
            "oai2sip left work undone: {summary}"
        );
        ours.push(run);
        if let Some(python) = &python {
            let mut command = Command::new(python);
            command
                .arg(Path::new(env!("CARGO_MANIFEST_DIR")).join("benches/baseline.py"))
                .arg(repository.url());
            command
                .args(downloads.then(|| site.0.join("baseline")))
                .env("NO_PROXY", "*");
            let run = measure(command)?;
            ensure!(
                run.stdout.trim() == records.to_string(),
                "the baseline left work undone"
            );
            baseline.push(run);
        }
    }
    show(&format!("{name}: oai2sip"), &median(ours));
    match python {
        Some(_) => show(&format!("{name}: Sickle"), &median(baseline)),
        None => println!("{name}: set SICKLE_PYTHON to a Python with Sickle to run the baseline"),
    }
    Ok(())
}

fn daemon() -> Result<()> {
    let (root, repository) = (tempfile::tempdir()?, serve(150, &[5_000])?);
    for configs in [1, 200] {
        let site = Site::new(root.path().join(configs.to_string()), &repository, configs)?;
        let (mut daemon, address) = site.daemon()?;
        while site.packaged()? < 150 * configs as u64 {
            ensure!(daemon.try_wait()?.is_none(), "the daemon has ended");
            thread::sleep(Duration::from_secs(1));
        }
        get(address, "/")?;
        thread::sleep(Duration::from_secs(15));
        let ticks = || -> Result<u64> {
            let stat = fs::read_to_string(format!("/proc/{}/stat", daemon.id()))?;
            Ok(stat
                .split(' ')
                .skip(13)
                .take(2)
                .map(str::parse::<u64>)
                .sum::<Result<_, _>>()?)
        };
        let before = ticks()?;
        thread::sleep(Duration::from_secs(20));
        let [peak, idle] =
            ["VmHWM", "VmRSS"].map(|key| memory(daemon.id(), key).unwrap_or_default());
        println!(
            "daemon of {configs}: peak {peak:.0} MB; idle {idle:.0} MB and {:.2} % of a core",
            (ticks()? - before) as f64 / 20.0
        );
        daemon.kill()?;
    }
    Ok(())
}

fn get(address: SocketAddr, path: &str) -> Result<f64> {
    let (start, mut stream, mut reply) =
        (Instant::now(), TcpStream::connect(address)?, String::new());
    write!(stream, "GET {path} HTTP/1.0\r\n\r\n")?;
    stream.read_to_string(&mut reply)?;
    ensure!(reply.starts_with("HTTP/1.0 200"), "{path}: {reply}");
    Ok(start.elapsed().as_secs_f64())
}

/// `RECORDS` in the environment makes it smaller.
fn million() -> Result<()> {
    let records = env::var("RECORDS").map_or(Ok(1_000_000), |records| records.parse())?;
    let (root, repository) = (tempfile::tempdir()?, serve(records, &[100])?);
    let site = Site::new(root.path().into(), &repository, 1)?;
    show("first harvest", &measure(site.command("harvest"))?);
    ensure!(site.packaged()? == records, "the harvest left work undone");
    println!(
        "ledger: {} bytes per record",
        site.0.join("state/ledger.sqlite").metadata()?.len() / records
    );
    for arguments in [
        "harvest",
        "harvest --full",
        "audit",
        "status",
        "show 123456789/777",
        "report --format csv",
        "report --state-is failed",
    ] {
        show(arguments, &measure(site.command(arguments))?);
    }
    show(
        "reharvest --force",
        &measure(site.command("reharvest --force 123456789/777"))?,
    );
    let (mut daemon, address) = site.daemon()?;
    for path in [
        "/",
        "/metrics",
        "/object?name=123456789/777",
        "/records?repository=r0&state=failed",
    ] {
        println!("GET {path:36} {:.3} s", get(address, path)?);
    }
    daemon.kill()?;
    let (start, names) = (
        Instant::now(),
        fs::read_dir(site.0.join("sips/r0"))?.count(),
    );
    println!(
        "reading the {names} names in the output folder: {:.2} s",
        start.elapsed().as_secs_f64()
    );
    Ok(())
}
