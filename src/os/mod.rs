//! The system calls that the standard library lacks. The `unsafe` here is for those alone.

mod allocator;
mod files;
mod janitor;
mod machine;
mod processes;

pub use allocator::OrderlyAllocator;
pub(crate) use allocator::{OUT_OF_MEMORY, when_out_of_memory};
pub(crate) use files::{Destination, name_file, unnamed_file};
pub(crate) use janitor::Janitor;
pub(crate) use machine::{available_memory, cores, machine};
pub(crate) use processes::{
    Usage, children_peak_bytes, ignores, kill_group, kill_session, own_peak_bytes, session_members,
    start_in_own_session, wait_with_usage,
};
