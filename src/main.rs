//! The `wsp` program.

fn main() -> std::process::ExitCode {
    wspkit::run_command_line()
}
