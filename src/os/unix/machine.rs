//! The memory and the processor that there are.

use std::fs;
use std::path::Path;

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
            // Its type is narrower on some systems, and signed on others.
            let most = match limit.rlim_cur {
                libc::RLIM_INFINITY => u64::MAX,
                most => u64::try_from(i128::from(most)).unwrap_or(0),
            };
            most.saturating_sub(kib_field("/proc/self/status", used).unwrap_or(0))
        });
    groups.into_iter().chain(limits).fold(machine, u64::min)
}

pub(in crate::os) fn total_memory() -> Option<u64> {
    kib_field("/proc/meminfo", "MemTotal:")
}

pub(in crate::os) fn processor() -> Option<String> {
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
