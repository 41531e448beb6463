//! The memory and the processor that there are.

use windows_sys::Win32::System::SystemInformation as system;

use super::{checked, size};

fn memory() -> Option<system::MEMORYSTATUSEX> {
    let mut memory = system::MEMORYSTATUSEX::default();
    memory.dwLength = size(&memory);
    // SAFETY: a system call that only writes the structure it is given.
    checked(unsafe { system::GlobalMemoryStatusEx(&raw mut memory) }).ok().map(|()| memory)
}

/// The bytes that this process can still allocate without paging.
pub(crate) fn available_memory() -> u64 {
    const WHERE_UNKNOWN: u64 = 8 << 30;
    memory().map_or(WHERE_UNKNOWN, |memory| {
        memory.ullAvailPhys.min(memory.ullAvailPageFile).min(memory.ullAvailVirtual)
    })
}

pub(in crate::os) fn total_memory() -> Option<u64> {
    memory().map(|memory| memory.ullTotalPhys)
}

pub(in crate::os) fn processor() -> Option<String> {
    std::env::var("PROCESSOR_IDENTIFIER").ok()
}
