//! The time and the memory of one process.

use std::io::{self, Read};
use std::process::{Command, Stdio};
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};
use std::{fs, thread};

use anyhow::{Context, Result, ensure};

/// A figure that is a median comes from this many runs.
pub const ROUNDS: usize = 3;

pub struct Measurement {
    pub seconds: f64,
    pub peak_mb: f64,
    pub stdout: String,
}

/// A figure in MB from Linux's `/proc/PID/status`.
pub fn memory(process: u32, key: &str) -> Option<f64> {
    let status = fs::read_to_string(format!("/proc/{process}/status")).ok()?;
    let (_, after_key) = status.split_once(key)?;
    let kibibytes: f64 = after_key.split_whitespace().nth(1)?.parse().ok()?;
    Some(kibibytes * 1024.0 / 1e6)
}

/// The processor time that a process has used, in hundredths of a second.
pub fn cpu_ticks(process: u32) -> Result<u64> {
    // By proc(5), fields 14 and 15 are the times in user mode and in kernel mode.
    let stat = fs::read_to_string(format!("/proc/{process}/stat"))?;
    let fields: Vec<_> = stat.split(' ').collect();
    Ok(fields[13].parse::<u64>()? + fields[14].parse::<u64>()?)
}

/// Runs to the end. Only the start of the output is kept.
pub fn measure(mut command: Command) -> Result<Measurement> {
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

pub fn median(mut runs: Vec<Measurement>) -> Measurement {
    runs.sort_by(|a, b| a.seconds.total_cmp(&b.seconds));
    runs.swap_remove(runs.len() / 2)
}

pub fn show(name: &str, run: &Measurement) {
    println!("{name:34} {:8.2} s {:6.0} MB", run.seconds, run.peak_mb);
}
