//! The `oai2sip` command.

fn main() -> std::process::ExitCode {
    oai2sip::run()
}
