//! What every platform answers with.

use std::path::PathBuf;
use std::process::ExitStatus;
use std::time::Duration;

/// What a path leads to.
pub(crate) enum Destination {
    /// One of this process's own, as `/dev/stdout` is. It has a position that must be kept.
    #[cfg_attr(windows, expect(dead_code, reason = "no path there names a descriptor"))]
    Descriptor(i32),
    /// A device, or another process's descriptor.
    Device,
    Pipe,
    /// It is no link, and need not exist.
    File(PathBuf),
}

/// How a child ended, and what it and its descendants used, as far as the system kept account.
pub(crate) struct Usage {
    pub(crate) status: ExitStatus,
    pub(crate) wall: Duration,
    pub(crate) cpu: Duration,
    pub(crate) peak_bytes: u64,
}

/// How the system ended a process.
pub(crate) struct Death {
    /// Such as `signal 11`.
    pub(crate) cause: String,
    /// Whether the process had set itself a time limit, and met it.
    pub(crate) is_timeout: bool,
    pub(crate) may_lack_memory: bool,
}
