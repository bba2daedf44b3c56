//! The release binary against the demo's repository on loopback. `docs/performance.md` explains it.
//!
//! `cargo bench --bench harvest -- [list] [small] [large] [latency] [daemon] [million]`

use std::io::{Read, Write};
use std::net::{SocketAddr, TcpListener, TcpStream};
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};
use std::{env, fs, io, thread};

use anyhow::{Context, Result, bail, ensure};
use oai2sip::demo::{File, Holdings, Item, Repository};

const ROUNDS: usize = 3;
const CONNECTIONS: u32 = 4;
const VOCABULARY: &str =
    "tidal flow over rough beds was measured in the flume and compared with a model of Wärme";
const SHORT_FIELDS: &str =
    "contributor.author contributor.author subject subject subject publisher type";

/// What the harvesters that are compared have to do.
#[derive(Clone, Copy, PartialEq)]
enum Workload {
    /// List and read the records.
    List,
    /// Download their files too.
    Download,
}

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
            "list" => compare("list", &serve(20_000, &[30_000, 5_000])?, Workload::List),
            "small" => compare(
                "small",
                &serve(2_000, &[30_000, 5_000])?,
                Workload::Download,
            ),
            "large" => compare("large", &serve(4, &[300_000_000])?, Workload::Download),
            "latency" => {
                let repository = serve(200, &[30_000, 5_000])?;
                repository.misbehave(|_, _, reply| reply.delay = Duration::from_millis(50));
                compare("latency", &repository, Workload::Download)
            }
            "daemon" => daemon(),
            "million" => million(),
            other => bail!("there is no benchmark `{other}`"),
        }?;
    }
    Ok(())
}

/// Records of about 3 kB, a hundred to a page, each with files of these sizes.
fn serve(records: u64, sizes: &[usize]) -> Result<Repository> {
    let mut random = fastrand::Rng::with_seed(1);
    let mut files = Vec::new();
    for (index, size) in sizes.iter().enumerate() {
        let content: Vec<_> = (0..*size).map(|_| random.u8(..)).collect();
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
struct Installation(PathBuf);

impl Installation {
    fn new(folder: PathBuf, repository: &Repository, configs: usize) -> Result<Self> {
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

struct Measurement {
    seconds: f64,
    peak_mb: f64,
    stdout: String,
}

/// A figure in MB from Linux's `/proc/PID/status`.
fn memory(process: u32, key: &str) -> Option<f64> {
    let status = fs::read_to_string(format!("/proc/{process}/status")).ok()?;
    let (_, after_key) = status.split_once(key)?;
    let kibibytes: f64 = after_key.split_whitespace().nth(1)?.parse().ok()?;
    Some(kibibytes * 1024.0 / 1e6)
}

/// The processor time that a process has used, in hundredths of a second.
fn cpu_ticks(process: u32) -> Result<u64> {
    // By proc(5), fields 14 and 15 are the times in user mode and in kernel mode.
    let stat = fs::read_to_string(format!("/proc/{process}/stat"))?;
    let fields: Vec<_> = stat.split(' ').collect();
    Ok(fields[13].parse::<u64>()? + fields[14].parse::<u64>()?)
}

/// Runs to the end. Only the start of the output is kept.
fn measure(mut command: Command) -> Result<Measurement> {
    Command::new("sync").status()?;
    let has_ended = AtomicBool::new(false);
    let start = Instant::now();
    let mut child = command.stdout(Stdio::piped()).spawn()?;
    let process = child.id();
    let mut pipe = child.stdout.take().context("no pipe")?;
    let mut stdout = Vec::new();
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
            .and_then(|_| io::copy(&mut pipe, &mut io::sink()));
        let status = child.wait();
        let seconds = start.elapsed().as_secs_f64();
        has_ended.store(true, Ordering::Relaxed);
        read?;
        ensure!(status?.success(), "{command:?} failed");
        Ok(Measurement {
            seconds,
            peak_mb: watcher.join().unwrap_or_default(),
            stdout: String::from_utf8_lossy(&stdout).into(),
        })
    })
}

fn median(mut runs: Vec<Measurement>) -> Measurement {
    runs.sort_by(|a, b| a.seconds.total_cmp(&b.seconds));
    runs.swap_remove(runs.len() / 2)
}

fn show(name: &str, run: &Measurement) {
    println!("{name:34} {:8.2} s {:6.0} MB", run.seconds, run.peak_mb);
}

/// Prints the median time of oai2sip, and that of Sickle if `SICKLE_PYTHON` is set.
fn compare(name: &str, repository: &Repository, workload: Workload) -> Result<()> {
    let root = tempfile::tempdir()?;
    let records = repository.edit(|holdings| holdings.items.len() as u64);
    // Each page is rendered once, so that the server takes little time from what is measured.
    repository.remember_pages();
    measure(
        Installation::new(root.path().join("warm-up"), repository, 1)?.command("harvest --dry-run"),
    )?;
    let python = env::var_os("SICKLE_PYTHON");
    let (arguments, figure) = match workload {
        Workload::List => ("harvest --json --dry-run", "ready"),
        Workload::Download => ("harvest --json", "new"),
    };
    let mut ours = Vec::new();
    let mut baseline = Vec::new();
    for round in 0..ROUNDS {
        let installation = Installation::new(root.path().join(round.to_string()), repository, 1)?;
        let run = measure(installation.command(arguments))?;
        let summary: serde_json::Value = serde_json::from_str(&run.stdout)?;
        ensure!(
            summary[0][figure] == records,
            "oai2sip left work undone: {summary}"
        );
        ours.push(run);
        if let Some(python) = &python {
            let script = Path::new(env!("CARGO_MANIFEST_DIR")).join("benches/baseline.py");
            let mut command = Command::new(python);
            command
                .arg(script)
                .arg(repository.url())
                .env("NO_PROXY", "*");
            if workload == Workload::Download {
                command.arg(installation.0.join("baseline"));
            }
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

/// Prints the memory and the idle processor time of a daemon with 1 and with 200 repositories.
fn daemon() -> Result<()> {
    let root = tempfile::tempdir()?;
    let repository = serve(150, &[5_000])?;
    for configs in [1, 200] {
        let installation =
            Installation::new(root.path().join(configs.to_string()), &repository, configs)?;
        let (mut daemon, address) = installation.daemon()?;
        while installation.packaged()? < 150 * configs as u64 {
            ensure!(daemon.try_wait()?.is_none(), "the daemon has ended");
            thread::sleep(Duration::from_secs(1));
        }
        get(address, "/")?;
        thread::sleep(Duration::from_secs(15));
        let before = cpu_ticks(daemon.id())?;
        thread::sleep(Duration::from_secs(20));
        let [peak, idle] =
            ["VmHWM", "VmRSS"].map(|key| memory(daemon.id(), key).unwrap_or_default());
        println!(
            "daemon of {configs}: peak {peak:.0} MB; idle {idle:.0} MB and {:.2} % of a core",
            (cpu_ticks(daemon.id())? - before) as f64 / 20.0
        );
        daemon.kill()?;
    }
    Ok(())
}

/// The seconds that the daemon takes to serve `path`.
fn get(address: SocketAddr, path: &str) -> Result<f64> {
    let start = Instant::now();
    let mut stream = TcpStream::connect(address)?;
    let mut reply = String::new();
    write!(stream, "GET {path} HTTP/1.0\r\n\r\n")?;
    stream.read_to_string(&mut reply)?;
    ensure!(reply.starts_with("HTTP/1.0 200"), "{path}: {reply}");
    Ok(start.elapsed().as_secs_f64())
}

/// Times the commands on a million records, or on as many as `RECORDS` in the environment says.
fn million() -> Result<()> {
    let records = env::var("RECORDS").map_or(Ok(1_000_000), |records| records.parse())?;
    let root = tempfile::tempdir()?;
    let repository = serve(records, &[100])?;
    let installation = Installation::new(root.path().into(), &repository, 1)?;
    show("first harvest", &measure(installation.command("harvest"))?);
    ensure!(
        installation.packaged()? == records,
        "the harvest left work undone"
    );
    println!(
        "ledger: {} bytes per record",
        installation.0.join("state/ledger.sqlite").metadata()?.len() / records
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
        show(arguments, &measure(installation.command(arguments))?);
    }
    show(
        "reharvest --force",
        &measure(installation.command("reharvest --force 123456789/777"))?,
    );
    let (mut daemon, address) = installation.daemon()?;
    for path in [
        "/",
        "/metrics",
        "/object?name=123456789/777",
        "/records?repository=r0&state=failed",
    ] {
        println!("GET {path:36} {:.3} s", get(address, path)?);
    }
    daemon.kill()?;
    let start = Instant::now();
    let names = fs::read_dir(installation.0.join("sips/r0"))?.count();
    println!(
        "reading the {names} names in the output folder: {:.2} s",
        start.elapsed().as_secs_f64()
    );
    Ok(())
}
