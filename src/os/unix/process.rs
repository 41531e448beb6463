//! This process: its memory, its signals and its end.

use std::io;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use super::machine::kib_field;

pub(super) fn peak_bytes(usage: &libc::rusage) -> u64 {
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
fn ignores(signal: i32) -> bool {
    // SAFETY: all zeroes is a valid `sigaction`.
    let mut action: libc::sigaction = unsafe { std::mem::zeroed() };
    // SAFETY: with no new action, the system call only writes the structure it is given.
    unsafe { libc::sigaction(signal, std::ptr::null(), &raw mut action) };
    action.sa_sigaction == libc::SIG_IGN
}

/// From now on, a signal that asks this process to stop only sets the flag.
#[cfg(feature = "cli")]
pub(crate) fn note_stop_signals(flag: &Arc<AtomicBool>) -> io::Result<()> {
    let from_the_terminal =
        [libc::SIGHUP, libc::SIGQUIT].into_iter().filter(|&signal| !ignores(signal));
    from_the_terminal
        .chain([libc::SIGINT, libc::SIGTERM])
        .try_for_each(|signal| signal_hook::flag::register(signal, flag.clone()).map(drop))
}

/// Makes a write past the size limit fail, as on a full disk, where it would kill the process. And
/// lets children be waited for, even if whoever started us ignores SIGCHLD.
#[cfg(feature = "cli")]
pub(crate) fn reset_signals() {
    // SAFETY: a system call that touches no memory of ours, and installs no handler.
    unsafe { libc::signal(libc::SIGCHLD, libc::SIG_DFL) };
    let _ = signal_hook::flag::register(libc::SIGXFSZ, Arc::default());
}

/// Runs the whole program's work, with a stack of some MiB.
pub(crate) fn on_main_stack<T: Send>(work: impl FnOnce() -> T + Send) -> T {
    work()
}

/// Writes to standard error and to standard output, and exits. It takes no lock or memory.
pub(in crate::os) fn exit_at_once(complaint: &[&str], output: &str, code: u8) -> ! {
    for (descriptor, text) in complaint.iter().map(|&text| (2, text)).chain([(1, output)]) {
        // SAFETY: a system call that reads only the text.
        unsafe { libc::write(descriptor, text.as_ptr().cast(), text.len()) };
    }
    // SAFETY: a system call that does not return.
    unsafe { libc::_exit(code.into()) }
}
