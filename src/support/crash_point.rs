//! Named points at which the tests kill the process, to prove that nothing is lost or repeated.

use rustix::process::{Signal, getpid, kill_process};

/// In a debug build, kills the process if `OAI2SIP_CRASH_AT` names this step.
pub fn crash_point(step: &str) {
    if cfg!(debug_assertions) && std::env::var_os("OAI2SIP_CRASH_AT").is_some_and(|at| at == step) {
        let _ = kill_process(getpid(), Signal::KILL);
    }
}
