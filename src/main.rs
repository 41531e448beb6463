//! The `wsp` program.

#[global_allocator]
static ALLOCATOR: wspkit::OrderlyAllocator = wspkit::OrderlyAllocator;

fn main() -> std::process::ExitCode {
    wspkit::run_command_line()
}
