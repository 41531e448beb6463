//! Runs another program to its end, or ends it.

use std::io::{self, Read};
use std::process::{Child, Command, ExitStatus, Stdio};
use std::sync::mpsc::{self, RecvTimeoutError, SyncSender};
use std::time::{Duration, Instant};

use crate::budget::Budget;
use crate::error::Result;
use crate::os::Janitor;

pub(super) enum Ending {
    NotStarted(io::Error),
    /// It printed more than it was allowed to, and was killed.
    Flooded,
    Exited {
        status: ExitStatus,
        stdout: Vec<u8>,
        stderr: Vec<u8>,
    },
}

/// A child that leads a process group. However we leave, the whole group ends.
struct Group<'a> {
    leader: Child,
    janitor: &'a mut Janitor,
    /// Whether it ended by itself, with no process left that holds its output.
    ended_well: bool,
}

impl Drop for Group<'_> {
    fn drop(&mut self) {
        self.janitor.kill();
        let _ = self.leader.wait();
        if !self.ended_well {
            self.janitor.sweep_when_dropped();
        }
    }
}

fn forward(
    stream: Option<impl Read + Send + 'static>,
    number: usize,
    sender: SyncSender<(usize, Vec<u8>)>,
) {
    let Some(mut stream) = stream else { return };
    std::thread::spawn(move || {
        let mut buffer = vec![0; 1 << 16];
        while let Ok(length @ 1..) = stream.read(&mut buffer)
            && sender.send((number, buffer[..length].to_vec())).is_ok()
        {}
    });
}

pub(super) fn run(
    mut command: Command,
    janitor: &mut Janitor,
    most_bytes: usize,
    budget: &Budget,
) -> Result<Ending> {
    /// A process that left the group can hold the pipes open for ever.
    const LAST_WORDS: Duration = Duration::from_millis(500);
    const TICK: Duration = Duration::from_millis(2);
    command.stdin(Stdio::null()).stdout(Stdio::piped()).stderr(Stdio::piped());
    let mut group = match janitor.spawn(&mut command) {
        Ok(leader) => Group { leader, janitor, ended_well: false },
        Err(error) => return Ok(Ending::NotStarted(error)),
    };
    let (sender, receiver) = mpsc::sync_channel(16);
    forward(group.leader.stdout.take(), 0, sender.clone());
    forward(group.leader.stderr.take(), 1, sender);
    let mut printed = [Vec::new(), Vec::new()];
    let mut exit = None;
    loop {
        budget.check()?;
        if exit.is_none()
            && let Ok(Some(status)) = group.leader.try_wait()
        {
            group.janitor.kill();
            exit = Some((status, Instant::now()));
        }
        match (receiver.recv_timeout(TICK), exit) {
            (Ok((number, bytes)), _) => printed[number].extend(bytes),
            (Err(error), Some((status, at)))
                if error == RecvTimeoutError::Disconnected || at.elapsed() > LAST_WORDS =>
            {
                group.ended_well = error == RecvTimeoutError::Disconnected;
                let [stdout, stderr] = printed;
                return Ok(Ending::Exited { status, stdout, stderr });
            }
            (Err(RecvTimeoutError::Disconnected), None) => std::thread::sleep(TICK / 8),
            (Err(_), _) => {}
        }
        if printed.iter().map(Vec::len).sum::<usize>() > most_bytes {
            return Ok(Ending::Flooded);
        }
    }
}
