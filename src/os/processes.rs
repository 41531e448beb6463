//! Starting, measuring and ending other processes.

use std::fs;
use std::io;
use std::os::unix::process::{CommandExt, ExitStatusExt};
use std::process::{Command, ExitStatus};
use std::time::Duration;

use super::machine::kib_field;

/// Sends a signal to a process, or to a process group if `target` is negative.
fn signal(target: i32, signal: i32) {
    // SAFETY: a system call that touches no memory of ours. It fails if the target has ended.
    unsafe { libc::kill(target, signal) };
}

pub(crate) fn kill_group(leader: u32) {
    signal(-(leader as i32), libc::SIGKILL);
}

/// Has a child lead a session of its own, which marks all its descendants, and which no signal from
/// the terminal reaches.
pub(super) fn start_detached(command: &mut Command) {
    // SAFETY: between fork and exec, the closure makes only an async-signal-safe system call.
    unsafe {
        command
            .pre_exec(|| if libc::setsid() < 0 { Err(io::Error::last_os_error()) } else { Ok(()) });
    }
}

/// Has a child [start detached](start_detached), and be killed if this thread dies.
pub(crate) fn start_in_own_session(command: &mut Command) {
    start_detached(command);
    #[cfg(target_os = "linux")]
    // SAFETY: as above.
    unsafe {
        command.pre_exec(|| {
            libc::prctl(libc::PR_SET_PDEATHSIG, libc::SIGKILL);
            Ok(())
        });
    }
}

/// A live process, as `/proc` shows it.
pub(crate) struct Process {
    pid: i32,
    pub(crate) resident_bytes: u64,
    /// Its own CPU time, and that of the children it has waited for.
    pub(crate) cpu: Duration,
}

/// The live processes of a session. Empty where there is no `/proc`.
pub(crate) fn session_members(session: u32) -> Vec<Process> {
    // SAFETY: system calls that touch no memory of ours.
    let (page, ticks) =
        unsafe { (libc::sysconf(libc::_SC_PAGESIZE), libc::sysconf(libc::_SC_CLK_TCK)) };
    let member = |entry: fs::DirEntry| {
        let pid = entry.file_name().to_str()?.parse().ok()?;
        // SAFETY: as above. It is far cheaper than reading every process's `stat`.
        if unsafe { libc::getsid(pid) } != session as i32 {
            return None;
        }
        let stat = fs::read_to_string(entry.path().join("stat")).ok()?;
        // The fields after the program's name, which may itself hold spaces and brackets.
        let fields: Vec<&str> = stat.rsplit_once(')')?.1.split_whitespace().collect();
        let number = |at: usize| fields.get(at)?.parse::<u64>().ok();
        let cpu =
            Duration::from_secs_f64((11..15).filter_map(number).sum::<u64>() as f64 / ticks as f64);
        (*fields.first()? != "Z").then_some(Process {
            pid,
            resident_bytes: number(21)? * page as u64,
            cpu,
        })
    };
    fs::read_dir("/proc").into_iter().flatten().flatten().filter_map(member).collect()
}

/// Kills every process of a session, those that fork meanwhile too.
pub(crate) fn kill_session(session: u32) {
    kill_group(session);
    for _ in 0..1000 {
        let members = session_members(session);
        if members.is_empty() {
            break;
        }
        members.iter().for_each(|process| signal(process.pid, libc::SIGKILL));
        std::thread::sleep(Duration::from_millis(1));
    }
}

/// How a child ended, and what it and the descendants it waited for used.
pub(crate) struct Usage {
    pub(crate) status: ExitStatus,
    pub(crate) cpu: Duration,
    /// At least what the parent had when it started the child.
    pub(crate) peak_bytes: u64,
}

pub(crate) fn wait_with_usage(pid: u32) -> io::Result<Usage> {
    let mut status = 0;
    // SAFETY: all zeroes is a valid `rusage`.
    let mut usage: libc::rusage = unsafe { std::mem::zeroed() };
    // SAFETY: a system call that only writes the two values it is given.
    while unsafe { libc::wait4(pid as i32, &raw mut status, 0, &raw mut usage) } < 0 {
        let error = io::Error::last_os_error();
        if error.kind() != io::ErrorKind::Interrupted {
            return Err(error);
        }
    }
    let time = |time: libc::timeval| Duration::new(time.tv_sec as u64, time.tv_usec as u32 * 1000);
    Ok(Usage {
        status: ExitStatus::from_raw(status),
        cpu: time(usage.ru_utime) + time(usage.ru_stime),
        peak_bytes: peak_bytes(&usage),
    })
}

fn peak_bytes(usage: &libc::rusage) -> u64 {
    usage.ru_maxrss as u64 * if cfg!(target_os = "macos") { 1 } else { 1024 }
}

/// The most memory that this program has had, not counting the one that started it.
pub(crate) fn own_peak_bytes() -> Option<u64> {
    kib_field("/proc/self/status", "VmHWM:")
}

/// The most memory that one of the finished children has had.
pub(crate) fn children_peak_bytes() -> u64 {
    // SAFETY: all zeroes is a valid `rusage`.
    let mut usage: libc::rusage = unsafe { std::mem::zeroed() };
    // SAFETY: a system call that only writes the structure it is given.
    unsafe { libc::getrusage(libc::RUSAGE_CHILDREN, &raw mut usage) };
    peak_bytes(&usage)
}

/// Whether this process was started with a signal ignored, as by `nohup`.
pub(crate) fn ignores(signal: i32) -> bool {
    // SAFETY: all zeroes is a valid `sigaction`.
    let mut action: libc::sigaction = unsafe { std::mem::zeroed() };
    // SAFETY: with no new action, the system call only writes the structure it is given.
    unsafe { libc::sigaction(signal, std::ptr::null(), &raw mut action) };
    action.sa_sigaction == libc::SIG_IGN
}
