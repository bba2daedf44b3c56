//! Many repositories, many files in one record, and a million records.

use std::io::{Read, Write};
use std::net::{SocketAddr, TcpStream};
use std::path::Path;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};
use std::{env, fs, thread};

use anyhow::{Result, ensure};
use rayon::prelude::*;

use crate::installation::{Installation, serve};
use crate::measure::{cpu_ticks, measure, memory, show};

/// Prints the memory and the idle processor time of a daemon with 1 and with 200 repositories.
pub fn idle_daemon() -> Result<()> {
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

/// Prints the memory of a daemon in which 200 first harvests are all under way.
pub fn many_harvests() -> Result<()> {
    const HARVESTS: usize = 200;
    let root = tempfile::tempdir()?;
    let repository = serve(2_000, &[30_000, 5_000])?;
    repository.remember_pages();
    // The slow downloads keep every harvest going until the last has started.
    repository.misbehave(|request, _, reply| {
        if request.argument("verb").is_none() {
            reply.delay = Duration::from_millis(50);
        }
    });
    let installation = Installation::new(root.path().into(), &repository, HARVESTS)?;
    let (mut daemon, _) = installation.daemon()?;
    while installation
        .statuses()?
        .iter()
        .any(|status| status["running"] == false)
    {
        ensure!(daemon.try_wait()?.is_none(), "the daemon has ended");
        thread::sleep(Duration::from_secs(5));
    }
    thread::sleep(Duration::from_secs(30));
    let peak = memory(daemon.id(), "VmHWM").unwrap_or_default();
    daemon.kill()?;
    println!(
        "{HARVESTS} harvests at once: peak {peak:.0} MB, {} packages",
        installation.packaged()?
    );
    Ok(())
}

/// Harvests one record with 50,000 files.
pub fn many_files() -> Result<()> {
    let root = tempfile::tempdir()?;
    let repository = serve(1, &[100; 50_000])?;
    let installation = Installation::new(root.path().into(), &repository, 1)?;
    show(
        "a record with 50,000 files",
        &measure(installation.command("harvest"))?,
    );
    ensure!(
        installation.packaged()? == 1,
        "the harvest left work undone"
    );
    Ok(())
}

/// Times the commands on a million records, or on as many as `RECORDS` in the environment says.
pub fn million() -> Result<()> {
    let records = env::var("RECORDS").map_or(Ok(1_000_000), |records| records.parse())?;
    let root = tempfile::tempdir()?;
    let repository = serve(records, &[100])?;
    let installation = Installation::new(root.path().into(), &repository, 1)?;
    harvest_with_ingest(&installation, records)?;
    for (name, file) in [
        ("ledger", "state/ledger.sqlite"),
        ("journal", "sips/.journal/r0/packages.jsonl"),
    ] {
        let size = root.path().join(file).metadata()?.len();
        println!("{name}: {} bytes per record", size / records);
    }
    for arguments in [
        "harvest",
        "audit",
        "status",
        "status --check",
        "stats",
        "show 123456789/777",
        "report --format csv",
        "report --state-is failed",
    ] {
        show(arguments, &measure(installation.command(arguments))?);
    }
    let (mut daemon, address) = installation.daemon()?;
    for path in [
        "/",
        "/metrics",
        "/object?name=123456789/777",
        "/records?repository=r0&state=failed",
        "/records?repository=r0&state=packaged",
    ] {
        println!("GET {path:36} {:.3} s", get(address, path)?);
    }
    daemon.kill()?;
    daemon.wait()?;

    // `reharvest` catches up like a harvest, but does not go on to list everything.
    fs::remove_dir_all(root.path().join("state"))?;
    show(
        "catch-up from the journal",
        &measure(installation.command("reharvest 123456789/777"))?,
    );
    ensure!(
        installation.packaged()? == records,
        "the catch-up left work undone"
    );
    Ok(())
}

/// Runs a first harvest while an ingest takes the packages away.
fn harvest_with_ingest(installation: &Installation, records: u64) -> Result<()> {
    let has_ended = AtomicBool::new(false);
    let output = installation.0.join("sips/r0");
    thread::scope(|scope| {
        let ingest = scope.spawn(|| ingest(&output, &has_ended));
        let watcher = scope.spawn(|| print_tenths(installation, records, &has_ended));
        let harvest = measure(installation.command("harvest"));
        has_ended.store(true, Ordering::Relaxed);
        watcher.join().expect("the watcher does not panic")?;
        show("first harvest", &harvest?);
        let taken = ingest.join().expect("the ingest does not panic")?;
        ensure!(taken == records, "the ingest got {taken} packages");
        Ok(())
    })
}

/// Prints how long each tenth of the records takes to be packaged, as `status` counts them.
fn print_tenths(installation: &Installation, records: u64, has_ended: &AtomicBool) -> Result<()> {
    for tenth in 1..=10 {
        let start = Instant::now();
        while !has_ended.load(Ordering::Relaxed) && installation.packaged()? < records * tenth / 10
        {
            thread::sleep(Duration::from_millis(500));
        }
        println!("tenth {tenth:2}: {:.1?}", start.elapsed());
    }
    Ok(())
}

/// Removes packages until the harvest has ended, and returns their number.
fn ingest(output: &Path, has_ended: &AtomicBool) -> Result<u64> {
    // Removing a flushed file waits for the disk, so one thread could not keep up.
    let threads = rayon::ThreadPoolBuilder::new().num_threads(16).build()?;
    let mut taken = 0;
    loop {
        let is_last_round = has_ended.load(Ordering::Relaxed);
        let entries = fs::read_dir(output).into_iter().flatten();
        let packages: Vec<_> = entries.flatten().map(|entry| entry.path()).collect();
        threads.install(|| packages.par_iter().try_for_each(fs::remove_dir_all))?;
        taken += packages.len() as u64;
        if is_last_round {
            return Ok(taken);
        }
        thread::sleep(Duration::from_millis(200));
    }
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
