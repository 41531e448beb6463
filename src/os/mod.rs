//! The system calls that the standard library lacks. The `unsafe` here is for those alone.

mod machine;
mod processes;

pub(crate) use machine::{available_memory, cores, machine};
pub(crate) use processes::{
    Usage, kill_group, kill_session, session_members, start_in_own_session, wait_with_usage,
};
