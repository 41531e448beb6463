//! What the machine has.

use std::fs;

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

/// The bytes that this process can still allocate: the least that the machine, its control group
/// and its resource limits allow.
pub(crate) fn available_memory() -> u64 {
    const WHERE_UNKNOWN: u64 = 8 << 30;
    let machine = kib_field("/proc/meminfo", "MemAvailable:").unwrap_or(WHERE_UNKNOWN);
    let group = fs::read_to_string("/proc/self/cgroup").unwrap_or_default();
    let group = group.lines().find_map(|line| line.strip_prefix("0::")).unwrap_or("/");
    let groups = std::path::Path::new(group).ancestors().filter_map(|group| {
        fs::read_to_string(format!("/sys/fs/cgroup{}/memory.max", group.display()))
            .ok()?
            .trim()
            .parse()
            .ok()
    });
    let limits =
        [(libc::RLIMIT_AS, "VmSize:"), (libc::RLIMIT_DATA, "VmData:")].map(|(resource, used)| {
            let mut limit = libc::rlimit { rlim_cur: libc::RLIM_INFINITY, rlim_max: 0 };
            // SAFETY: a system call that only writes the structure it is given.
            unsafe { libc::getrlimit(resource, &raw mut limit) };
            limit.rlim_cur.saturating_sub(kib_field("/proc/self/status", used).unwrap_or(0))
        });
    groups.chain(limits).fold(machine, u64::min)
}

/// The processor, cores, memory and system, for the record of a benchmark.
pub(crate) fn machine() -> String {
    let info = fs::read_to_string("/proc/cpuinfo").unwrap_or_default();
    let model = info
        .lines()
        .find_map(|line| line.strip_prefix("model name")?.split_once(':'))
        .map_or("unknown processor", |field| field.1.trim());
    let cores = crate::budget::cores();
    let memory = kib_field("/proc/meminfo", "MemTotal:")
        .map_or(String::new(), |bytes| format!(", {:.0} GiB", bytes as f64 / f64::from(1 << 30)));
    format!("{model}, {cores} cores{memory}, {} {}", std::env::consts::OS, std::env::consts::ARCH)
}
