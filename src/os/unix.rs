//! Linux, macOS and other Unix-like systems. What needs `/proc` gives less where there is none.

use std::fs::{self, File};
use std::io::{self, Write};
use std::os::fd::{AsRawFd, FromRawFd};
use std::os::unix::fs::{FileTypeExt, MetadataExt, OpenOptionsExt};
use std::os::unix::process::{CommandExt, ExitStatusExt};
use std::path::{Path, PathBuf};
use std::process::{Child, Command, ExitStatus, Stdio};
use std::sync::LazyLock;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::time::Duration;

// Files

pub(crate) enum Destination {
    /// One of this process's own, as `/dev/stdout` is. It has a position that must be kept.
    Descriptor(i32),
    /// A device, or another process's descriptor.
    Device,
    Pipe,
    /// With no link left in it. It need not exist.
    File(PathBuf),
}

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
                    || fs::canonicalize("/proc/self").is_ok_and(|own| folder.starts_with(own));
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

/// A file that vanishes with this process unless it is [named](name_file). Not all systems have them.
pub(crate) fn unnamed_file(folder: &Path) -> Option<File> {
    #[cfg(target_os = "linux")]
    let flag = Some(libc::O_TMPFILE);
    #[cfg(not(target_os = "linux"))]
    let flag = None;
    let file = File::options().write(true).mode(0o666).custom_flags(flag?).open(folder).ok()?;
    Path::new(&own_path(&file)).exists().then_some(file)
}

/// Fails if the name is taken.
pub(crate) fn name_file(file: &File, name: &Path) -> io::Result<()> {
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

// Other programs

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

// The machine

/// The number after `key` in a file such as `/proc/meminfo`, in bytes.
pub(super) fn kib_field(path: &str, key: &str) -> Option<u64> {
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
            limit.rlim_cur.saturating_sub(kib_field("/proc/self/status", used).unwrap_or(0))
        });
    groups.into_iter().chain(limits).fold(machine, u64::min)
}

pub(crate) fn cores() -> usize {
    // Asking reads several files, which would show in the time of a small instance.
    static CORES: LazyLock<usize> =
        LazyLock::new(|| std::thread::available_parallelism().map_or(1, usize::from));
    *CORES
}

/// The processor, cores, memory and system, for the record of a benchmark.
pub(crate) fn machine() -> String {
    let info = fs::read_to_string("/proc/cpuinfo").unwrap_or_default();
    let model = info
        .lines()
        .find_map(|line| line.strip_prefix("model name")?.split_once(':'))
        .map_or("unknown processor", |field| field.1.trim());
    let cores = cores();
    let memory = kib_field("/proc/meminfo", "MemTotal:")
        .map_or(String::new(), |bytes| format!(", {:.0} GiB", bytes as f64 / f64::from(1 << 30)));
    format!("{model}, {cores} cores{memory}, {} {}", std::env::consts::OS, std::env::consts::ARCH)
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
