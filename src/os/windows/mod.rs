//! Windows. A job object holds a program together with its descendants.

mod children;
mod commands;
mod files;
mod machine;
mod process;

use std::io;
use std::os::windows::io::{FromRawHandle, OwnedHandle};

use windows_sys::Win32::Foundation::{self as base, HANDLE};

pub(crate) use self::children::*;
pub(crate) use self::commands::*;
pub(crate) use self::files::*;
pub(crate) use self::machine::*;
pub(crate) use self::process::*;

/// Most calls return 0 if they fail.
fn checked(result: i32) -> io::Result<()> {
    if result == 0 { Err(io::Error::last_os_error()) } else { Ok(()) }
}

/// # Safety
///
/// The handle has just been returned by a call that opens one, so that nothing else owns it.
unsafe fn owned(handle: HANDLE) -> io::Result<OwnedHandle> {
    checked((!handle.is_null() && handle != base::INVALID_HANDLE_VALUE).into())?;
    // SAFETY: it is valid, and the caller promises the rest.
    Ok(unsafe { OwnedHandle::from_raw_handle(handle) })
}

const fn size<T>(_: &T) -> u32 {
    size_of::<T>() as u32
}
