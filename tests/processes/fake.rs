//! External solvers that misbehave.

use std::fs::File;
use std::process::Command;
use std::time::Duration;

/// Each process that hangs holds a shared lock on this file for as long as it lives.
pub const ALIVE: &str = "alive";
/// It appears once a solver's child is running.
pub const STARTED: &str = "started";

const MARK: &str = "--as-a-solver";

/// The arguments that define those of them that a command names.
pub fn definitions(command: &str) -> Vec<String> {
    let program = std::env::current_exe().unwrap();
    let named = ["hangs", "eats", "crashes"].into_iter().filter(|role| command.contains(role));
    named
        .map(|role| format!("--external={role}=\"{}\" {MARK} {role} {{cnf}}", program.display()))
        .collect()
}

/// Returns only if this process is no solver.
pub fn play_if_asked() {
    let Some(role) = std::env::args().skip_while(|word| word != MARK).nth(1) else { return };
    if role == "crashes" {
        std::process::abort();
    }
    let alive = File::options().read(true).append(true).create(true).open(ALIVE).unwrap();
    alive.lock_shared().unwrap();
    if let Some(role) = role.strip_prefix("child-") {
        File::create(STARTED).unwrap();
        let _memory = std::hint::black_box(vec![1_u8; if role == "eats" { 300 << 20 } else { 0 }]);
        std::thread::sleep(Duration::from_secs(100));
    } else {
        let mut child = Command::new(std::env::current_exe().unwrap());
        child.args([MARK, &format!("child-{role}")]).status().unwrap();
    }
    std::process::exit(1);
}
