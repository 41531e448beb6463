//! Linux, macOS and other Unix-like systems. What needs `/proc` gives less where there is none.

mod children;
mod commands;
mod files;
mod machine;
mod process;

pub(crate) use self::children::*;
pub(crate) use self::commands::*;
pub(crate) use self::files::*;
pub(crate) use self::machine::*;
pub(crate) use self::process::*;
