//! The system calls that the standard library lacks. The `unsafe` here is for those alone.

mod allocator;
mod unix;

pub use allocator::OrderlyAllocator;
pub(crate) use allocator::{OUT_OF_MEMORY, when_out_of_memory};
pub(crate) use unix::*;
