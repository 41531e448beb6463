//! Cleans up even after a kill, which no code of ours would outlive.
//!
//! A small shell waits for the end of a pipe that only this process holds.

use std::io::{self, Write};
use std::path::Path;
use std::process::{Child, Command, Stdio};
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use super::processes::start_detached;

/// The last line read is a process group. Those who left it still have the mark in their environment.
const SCRIPT: &str = r#"PATH=$PATH:/usr/bin:/bin
while read -r line; do group=$line; done
[ -z "$group" ] || kill -s KILL -- "-$group"
for file in $(grep -lsF -e "$2=" /proc/[0-9]*/environ); do
    file=${file#/proc/}
    kill -s KILL "${file%/environ}"
done
rm -rf -- "$1""#;

/// Removes a path and ends marked processes, if this process ends before the janitor is dropped.
pub(crate) struct Janitor {
    /// `None` where there is no shell.
    shell: Option<Child>,
    mark: String,
    must_sweep: bool,
}

impl Janitor {
    pub(crate) fn start(path: &Path) -> Self {
        static STARTED: AtomicU64 = AtomicU64::new(0);
        let now = std::time::UNIX_EPOCH.elapsed().unwrap_or_default().as_nanos();
        let mark =
            format!("WSP_RUN_{}_{}_{now}", std::process::id(), STARTED.fetch_add(1, Relaxed));
        let start = || -> io::Result<Child> {
            let mut shell = Command::new("/bin/sh");
            shell.args(["-c", SCRIPT, "wsp-janitor"]).arg(std::path::absolute(path)?).arg(&mark);
            // An outer janitor must not take it for a solver.
            shell.env_clear().envs(std::env::var_os("PATH").map(|path| ("PATH", path)));
            start_detached(&mut shell);
            shell.stdin(Stdio::piped()).stdout(Stdio::null()).stderr(Stdio::null()).spawn()
        };
        Self { shell: start().ok(), mark, must_sweep: false }
    }

    /// Marks a command and all its descendants.
    pub(crate) fn mark(&self, command: &mut Command) {
        command.env(&self.mark, "1");
    }

    /// Names the process group to end, or none.
    pub(crate) fn watch(&mut self, group: Option<u32>) {
        if let Some(pipe) = self.shell.as_mut().and_then(|shell| shell.stdin.as_mut()) {
            let line = group.map_or("\n".into(), |group| format!("{group}\n"));
            let _ = pipe.write_all(line.as_bytes());
        }
    }

    /// Has it do its work even if it is dropped in order.
    pub(crate) fn sweep_when_dropped(&mut self) {
        self.must_sweep = true;
    }
}

impl Drop for Janitor {
    fn drop(&mut self) {
        if let Some(shell) = &mut self.shell {
            if !self.must_sweep {
                let _ = shell.kill();
            }
            // Waiting closes the pipe.
            let _ = shell.wait();
        }
    }
}
