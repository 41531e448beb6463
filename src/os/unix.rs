//! Linux, macOS and other Unix-like systems. What needs `/proc` gives less where there is none.

use std::ffi::OsStr;
use std::fs::{self, File, Permissions, TryLockError};
use std::io::{self, Write};
use std::os::fd::{AsRawFd, FromRawFd};
use std::os::unix::fs::{FileTypeExt, MetadataExt, OpenOptionsExt, PermissionsExt};
use std::os::unix::process::{CommandExt, ExitStatusExt};
use std::path::{Path, PathBuf};
use std::process::{Child, Command, ExitStatus, Stdio};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};
use std::time::{Duration, Instant};

use super::types::{Death, Destination, Usage};

// Files

impl Destination {
    pub(crate) fn of(path: &Path) -> io::Result<Self> {
        const MOST_LINKS: usize = 40;
        let mut path = std::path::absolute(path)?;
        for _ in 0..MOST_LINKS {
            let (Some(folder), Some(name)) = (path.parent(), path.file_name()) else {
                return Ok(Self::Device);
            };
            let folder = fs::canonicalize(folder)?;
            if folder.ends_with("fd")
                && (folder.starts_with("/proc") || folder == Path::new("/dev/fd"))
            {
                let is_own = folder.starts_with("/dev")
                    || fs::canonicalize("/proc/self")
                        .is_ok_and(|process| folder.starts_with(process));
                let number = name.to_str().and_then(|name| name.parse().ok()).filter(|_| is_own);
                return Ok(number.map_or(Self::Device, Self::Descriptor));
            }
            path = folder.join(name);
            match fs::read_link(&path) {
                Ok(target) => path = folder.join(target),
                Err(_) => {
                    return Ok(match fs::metadata(&path).map(|found| found.file_type()) {
                        Ok(kind) if kind.is_fifo() => Self::Pipe,
                        Ok(kind) if !kind.is_file() => Self::Device,
                        _ => Self::File(path),
                    });
                }
            }
        }
        Err(io::Error::from_raw_os_error(libc::ELOOP))
    }

    /// As [`of`](Self::of), but a file that standard output or error goes to is that descriptor.
    pub(crate) fn for_writing(path: &Path) -> io::Result<Self> {
        let identity =
            |file: io::Result<fs::Metadata>| file.ok().map(|file| (file.dev(), file.ino()));
        let destination = Self::of(path)?;
        let own = identity(fs::metadata(path)).filter(|_| matches!(destination, Self::File(_)));
        let is_it = |&number: &i32| {
            own.is_some() && identity(duplicate(number).and_then(|file| file.metadata())) == own
        };
        Ok([1, 2].into_iter().find(is_it).map_or(destination, Self::Descriptor))
    }

    /// Opens what cannot be replaced, to add to it.
    pub(crate) fn open_in_place(&self, path: &Path) -> io::Result<File> {
        match *self {
            Self::Descriptor(number) => duplicate(number),
            _ => File::options().append(true).open(path),
        }
    }
}

fn duplicate(descriptor: i32) -> io::Result<File> {
    // SAFETY: a system call that touches no memory of ours. It fails if the descriptor is not open.
    match unsafe { libc::fcntl(descriptor, libc::F_DUPFD_CLOEXEC, 3) } {
        ..0 => Err(io::Error::last_os_error()),
        // SAFETY: the copy is new, so nothing else owns it.
        copy => Ok(unsafe { File::from_raw_fd(copy) }),
    }
}

fn own_path(file: &File) -> String {
    format!("/proc/self/fd/{}", file.as_raw_fd())
}

/// Stands for a file that vanishes with this process unless it gets a name.
pub(crate) struct Unnamed;

impl Unnamed {
    /// Not all systems have such files.
    pub(crate) fn create(folder: &Path) -> Option<(File, Self)> {
        #[cfg(target_os = "linux")]
        let flag = Some(libc::O_TMPFILE);
        #[cfg(not(target_os = "linux"))]
        let flag = None;
        let file = File::options().write(true).mode(0o666).custom_flags(flag?).open(folder).ok()?;
        Path::new(&own_path(&file)).exists().then_some((file, Self))
    }

    /// May fail if the name is taken.
    pub(crate) fn name(&self, file: &File, name: &Path) -> io::Result<()> {
        let from = std::ffi::CString::new(own_path(file))?;
        let to = std::ffi::CString::new(name.as_os_str().as_encoded_bytes())?;
        // SAFETY: a system call that only reads the two strings, which end in NUL.
        let result = unsafe {
            libc::linkat(
                libc::AT_FDCWD,
                from.as_ptr(),
                libc::AT_FDCWD,
                to.as_ptr(),
                libc::AT_SYMLINK_FOLLOW,
            )
        };
        if result < 0 { Err(io::Error::last_os_error()) } else { Ok(()) }
    }
}

/// Makes temporary files or folders with these Unix permissions.
pub(crate) fn temporary(mode: u32) -> tempfile::Builder<'static, 'static> {
    let mut builder = tempfile::Builder::new();
    builder.permissions(Permissions::from_mode(mode));
    builder
}

/// The environment variables that tell a program where to keep temporary files.
pub(crate) const TEMPORARY_FOLDER: &[&str] = &["TMPDIR"];

/// Keeps out others who ask for the lock, and no reader.
pub(crate) fn try_lock(file: &File) -> Result<(), TryLockError> {
    file.try_lock()
}

/// Whether a write failed because the reader of a pipe has gone.
pub(crate) fn is_broken_pipe(error: &io::Error) -> bool {
    error.kind() == io::ErrorKind::BrokenPipe
}

/// The path as every system reads it.
pub(crate) fn with_slashes(path: PathBuf) -> PathBuf {
    path
}

// Other programs

/// Whether a script's `#!` line says what runs it.
pub(crate) const RUNS_SCRIPTS: bool = true;

/// `None` if a quote is not closed.
pub(crate) fn split_command(command: &str) -> Option<Vec<String>> {
    shlex::split(command)
}

/// The words as a line for the system's shell.
pub(crate) fn join_command(words: &[String]) -> String {
    shlex::try_join(words.iter().map(String::as_str)).unwrap_or_else(|_| words.join(" "))
}

/// The extension and the text of a file that runs such a line.
pub(crate) fn script(line: &str) -> (&'static str, String) {
    ("sh", format!("#!/bin/sh\n{line}\n"))
}

pub(crate) fn find_program(program: &str) -> Option<PathBuf> {
    let runs = |path: &PathBuf| {
        path.metadata().is_ok_and(|file| file.is_file() && file.permissions().mode() & 0o111 != 0)
    };
    match program.contains('/') {
        true => Some(program.into()).filter(runs),
        false => std::env::split_paths(&std::env::var_os("PATH").unwrap_or_default())
            .map(|folder| folder.join(program))
            .find(runs),
    }
}

pub(crate) fn command(program: &OsStr) -> Command {
    Command::new(program)
}

/// Why a file did not start, if it is of the wrong kind.
pub(crate) fn is_no_program(error: &io::Error) -> Option<&'static str> {
    (error.raw_os_error() == Some(libc::ENOEXEC))
        .then_some("it is no program for this machine, and no script that starts with #!")
}

pub(crate) fn death(status: ExitStatus) -> Option<Death> {
    status.signal().map(|signal| Death {
        cause: format!("signal {signal}"),
        is_timeout: matches!(signal, libc::SIGXCPU | libc::SIGALRM),
        may_lack_memory: signal == libc::SIGKILL,
    })
}

/// The last line read is a process group. Those who left it still have the mark in their environment.
const SCRIPT: &str = r#"PATH=$PATH:/usr/bin:/bin
while read -r line; do group=$line; done
[ -z "$group" ] || kill -s KILL -- "-$group"
for file in $(grep -lsF -e "$2=" /proc/[0-9]*/environ); do
    file=${file#/proc/}
    kill -s KILL "${file%/environ}"
done
rm -rf -- "$1""#;

/// Removes a path and ends the processes that it started, if this process ends before the janitor is
/// dropped. No code of ours outlives a kill, so a shell waits for the end of a pipe that we hold.
pub(crate) struct Janitor {
    /// `None` where there is no shell.
    shell: Option<Child>,
    mark: String,
    group: Option<u32>,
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
        Self { shell: start().ok(), mark, group: None, must_sweep: false }
    }

    /// Starts a program as the leader of a group, with a mark that all its descendants inherit.
    pub(crate) fn spawn(&mut self, command: &mut Command) -> io::Result<Child> {
        let leader = command.env(&self.mark, "1").process_group(0).spawn()?;
        self.watch(Some(leader.id()));
        Ok(leader)
    }

    /// Sends SIGTERM to the program's group.
    pub(crate) fn ask_to_stop(&mut self) {
        self.group.iter().for_each(|&leader| signal(-(leader as i32), libc::SIGTERM));
    }

    /// Ends the program's group.
    pub(crate) fn kill(&mut self) {
        if let Some(leader) = self.group {
            kill_group(leader);
            self.watch(None);
        }
    }

    fn watch(&mut self, group: Option<u32>) {
        self.group = group;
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

/// Sends a signal to a process, or to a process group if `target` is negative.
fn signal(target: i32, signal: i32) {
    // SAFETY: a system call that touches no memory of ours. It fails if the target has ended.
    unsafe { libc::kill(target, signal) };
}

fn kill_group(leader: u32) {
    signal(-(leader as i32), libc::SIGKILL);
}

/// Has a child lead a session of its own, which marks all its descendants, and which no signal from
/// the terminal reaches.
fn start_detached(command: &mut Command) {
    // SAFETY: between fork and exec, the closure makes only an async-signal-safe system call.
    unsafe {
        command
            .pre_exec(|| if libc::setsid() < 0 { Err(io::Error::last_os_error()) } else { Ok(()) });
    }
}

/// A child with all its descendants, which are those in its session.
pub(crate) struct ProcessTree {
    session: u32,
    start: Instant,
}

/// A live process, as `/proc` shows it.
struct Process {
    pid: i32,
    resident_bytes: u64,
    /// Its own CPU time, and that of the children it has waited for.
    cpu: Duration,
}

impl ProcessTree {
    /// On Linux the child is killed if this thread dies.
    pub(crate) fn start(command: &mut Command) -> io::Result<Self> {
        start_detached(command);
        #[cfg(target_os = "linux")]
        // SAFETY: between fork and exec, the closure makes only an async-signal-safe system call.
        unsafe {
            command.pre_exec(|| {
                libc::prctl(libc::PR_SET_PDEATHSIG, libc::SIGKILL);
                Ok(())
            });
        }
        let start = Instant::now();
        Ok(Self { session: command.spawn()?.id(), start })
    }

    fn members(&self) -> Vec<Process> {
        // SAFETY: system calls that touch no memory of ours.
        let (page, ticks) =
            unsafe { (libc::sysconf(libc::_SC_PAGESIZE), libc::sysconf(libc::_SC_CLK_TCK)) };
        let member = |entry: fs::DirEntry| {
            let pid = entry.file_name().to_str()?.parse().ok()?;
            // SAFETY: as above. It is far cheaper than reading every process's `stat`.
            if unsafe { libc::getsid(pid) } != self.session as i32 {
                return None;
            }
            let stat = fs::read_to_string(entry.path().join("stat")).ok()?;
            // The fields after the program's name, which may itself hold spaces and brackets.
            let fields: Vec<&str> = stat.rsplit_once(')')?.1.split_whitespace().collect();
            let number = |at: usize| fields.get(at)?.parse::<u64>().ok();
            let cpu = Duration::from_secs_f64(
                (11..15).filter_map(number).sum::<u64>() as f64 / ticks as f64,
            );
            (*fields.first()? != "Z").then_some(Process {
                pid,
                resident_bytes: number(21)? * page as u64,
                cpu,
            })
        };
        fs::read_dir("/proc").into_iter().flatten().flatten().filter_map(member).collect()
    }

    /// The resident bytes and the CPU time of those that are alive.
    pub(crate) fn sample(&self) -> (u64, Duration) {
        let members = self.members();
        (
            members.iter().map(|process| process.resident_bytes).sum(),
            members.iter().map(|process| process.cpu).sum(),
        )
    }

    /// Kills them all, those that fork meanwhile too.
    pub(crate) fn kill(&self) {
        kill_group(self.session);
        for _ in 0..1000 {
            let members = self.members();
            if members.is_empty() {
                break;
            }
            members.iter().for_each(|process| signal(process.pid, libc::SIGKILL));
            std::thread::sleep(Duration::from_millis(1));
        }
    }

    /// Waits for the child. Descendants that nobody waited for are left out of the account.
    pub(crate) fn wait(&self) -> io::Result<Usage> {
        let mut status = 0;
        // SAFETY: all zeroes is a valid `rusage`.
        let mut usage: libc::rusage = unsafe { std::mem::zeroed() };
        // SAFETY: a system call that only writes the two values it is given.
        while unsafe { libc::wait4(self.session as i32, &raw mut status, 0, &raw mut usage) } < 0 {
            let error = io::Error::last_os_error();
            if error.kind() != io::ErrorKind::Interrupted {
                return Err(error);
            }
        }
        let (wall, peak_bytes) = (self.start.elapsed(), peak_bytes(&usage));
        // The system charges a child with what this process had when it started the child. Pages are
        // counted in batches, hence the margin.
        let may_be_inherited = own_peak_bytes().is_some_and(|ours| peak_bytes <= ours + (1 << 20));
        let time =
            |time: libc::timeval| Duration::new(time.tv_sec as u64, time.tv_usec as u32 * 1000);
        Ok(Usage {
            status: ExitStatus::from_raw(status),
            wall,
            cpu: time(usage.ru_utime) + time(usage.ru_stime),
            peak_bytes: if may_be_inherited { 0 } else { peak_bytes },
        })
    }
}

// This process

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
pub(super) fn exit_at_once(complaint: &[&str], output: &str, code: u8) -> ! {
    for (descriptor, text) in complaint.iter().map(|&text| (2, text)).chain([(1, output)]) {
        // SAFETY: a system call that reads only the text.
        unsafe { libc::write(descriptor, text.as_ptr().cast(), text.len()) };
    }
    // SAFETY: a system call that does not return.
    unsafe { libc::_exit(code.into()) }
}

// The machine

/// The number after `key` in a file such as `/proc/meminfo`, in bytes.
fn kib_field(path: &str, key: &str) -> Option<u64> {
    let text = fs::read_to_string(path).ok()?;
    let kib: u64 = text
        .lines()
        .find_map(|line| line.strip_prefix(key))?
        .split_whitespace()
        .next()?
        .parse()
        .ok()?;
    Some(kib * 1024)
}

/// The bytes left under the tightest limit of this process's control groups and those above them.
fn room_in_groups(memberships: &str, mounts: &Path) -> Option<u64> {
    let room = |folder: &Path, [limit, used, prefix]: [&str; 3]| {
        let text = |name: &str| fs::read_to_string(folder.join(name)).unwrap_or_default();
        // Where version 1 has no limit, it gives a number near 2^63.
        let limit = text(limit).trim().parse::<u64>().ok().filter(|&limit| limit < 1 << 62)?;
        // Cached files count as used, but make way.
        let is_cache =
            |key: &str| matches!(key.strip_prefix(prefix), Some("active_file" | "inactive_file"));
        let statistics = text("memory.stat");
        let fields = statistics
            .lines()
            .filter_map(|line| line.split_once(' '))
            .filter(|field| is_cache(field.0));
        let cached: u64 = fields.filter_map(|field| field.1.parse::<u64>().ok()).sum();
        Some(
            limit.saturating_sub(
                text(used).trim().parse::<u64>().unwrap_or(0).saturating_sub(cached),
            ),
        )
    };
    let least_room = |membership: &str| {
        let (controllers, group) = membership.split_once(':')?.1.split_once(':')?;
        let files = match controllers {
            "" => ["memory.max", "memory.current", ""],
            _ if controllers.split(',').any(|name| name == "memory") => {
                ["memory.limit_in_bytes", "memory.usage_in_bytes", "total_"]
            }
            _ => return None,
        };
        let groups = Path::new(group.trim_start_matches('/')).ancestors();
        groups.filter_map(|group| room(&mounts.join(controllers).join(group), files)).min()
    };
    memberships.lines().filter_map(least_room).min()
}

/// The bytes that this process can still allocate: the least that the machine, its control group
/// and its resource limits allow.
pub(crate) fn available_memory() -> u64 {
    const WHERE_UNKNOWN: u64 = 8 << 30;
    let machine = kib_field("/proc/meminfo", "MemAvailable:").unwrap_or(WHERE_UNKNOWN);
    let memberships = fs::read_to_string("/proc/self/cgroup").unwrap_or_default();
    let groups = room_in_groups(&memberships, Path::new("/sys/fs/cgroup"));
    let limits =
        [(libc::RLIMIT_AS, "VmSize:"), (libc::RLIMIT_DATA, "VmData:")].map(|(resource, used)| {
            let mut limit = libc::rlimit { rlim_cur: libc::RLIM_INFINITY, rlim_max: 0 };
            // SAFETY: a system call that only writes the structure it is given.
            unsafe { libc::getrlimit(resource, &raw mut limit) };
            // Its type is narrower on some systems, and signed on others.
            let most = match limit.rlim_cur {
                libc::RLIM_INFINITY => u64::MAX,
                most => u64::try_from(i128::from(most)).unwrap_or(0),
            };
            most.saturating_sub(kib_field("/proc/self/status", used).unwrap_or(0))
        });
    groups.into_iter().chain(limits).fold(machine, u64::min)
}

pub(super) fn total_memory() -> Option<u64> {
    kib_field("/proc/meminfo", "MemTotal:")
}

pub(super) fn processor() -> Option<String> {
    let info = fs::read_to_string("/proc/cpuinfo").ok()?;
    let field = info.lines().find_map(|line| line.strip_prefix("model name")?.split_once(':'))?;
    Some(field.1.trim().into())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_room_is_the_least_limit_less_what_cannot_make_way() {
        let mounts = tempfile::tempdir().unwrap();
        for (file, text) in [
            ("jobs/memory.max", "1000\n"),
            ("jobs/memory.current", "700\n"),
            ("jobs/memory.stat", "anon 500\nactive_file 50\ninactive_file 150\n"),
            ("jobs/own/memory.max", "max\n"),
            ("memory/memory.limit_in_bytes", "9223372036854771712\n"),
            ("memory/own/memory.limit_in_bytes", "400\n"),
            ("memory/own/memory.usage_in_bytes", "130\n"),
            ("memory/own/memory.stat", "inactive_file 1\ntotal_inactive_file 30\n"),
        ] {
            let path = mounts.path().join(file);
            fs::create_dir_all(path.parent().unwrap()).unwrap();
            fs::write(path, text).unwrap();
        }
        let room = |memberships| room_in_groups(memberships, mounts.path());
        assert_eq!(room("0::/jobs/own\n"), Some(500));
        assert_eq!(room("5:cpu:/jobs\n4:memory:/own/hidden\n0::/\n"), Some(300));
        assert_eq!(room("4:memory:/\n0::/\n"), None);
    }
}
