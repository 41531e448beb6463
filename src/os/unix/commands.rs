//! Finding and starting other programs, and how they ended.

use std::ffi::OsStr;
use std::io;
use std::os::unix::fs::PermissionsExt;
use std::os::unix::process::ExitStatusExt;
use std::path::PathBuf;
use std::process::{Command, ExitStatus};

use crate::os::types::Death;

/// Whether a script's `#!` line says what runs it.
pub(crate) const RUNS_SCRIPTS: bool = true;

/// `None` if a quote is not closed.
pub(crate) fn split_command(command: &str) -> Option<Vec<String>> {
    shlex::split(command)
}

/// The words as a line for the system's shell.
pub(crate) fn join_command(words: &[String]) -> String {
    shlex::try_join(words.iter().map(String::as_str)).unwrap_or_else(|_| words.join(" "))
}

/// The extension and the text of a file that runs such a line.
pub(crate) fn script(line: &str) -> (&'static str, String) {
    ("sh", format!("#!/bin/sh\n{line}\n"))
}

pub(crate) fn find_program(program: &str) -> Option<PathBuf> {
    let runs = |path: &PathBuf| {
        path.metadata().is_ok_and(|file| file.is_file() && file.permissions().mode() & 0o111 != 0)
    };
    match program.contains('/') {
        true => Some(program.into()).filter(runs),
        false => std::env::split_paths(&std::env::var_os("PATH").unwrap_or_default())
            .map(|folder| folder.join(program))
            .find(runs),
    }
}

pub(crate) fn command(program: &OsStr) -> Command {
    Command::new(program)
}

/// Why a file did not start, if it is of the wrong kind.
pub(crate) fn is_no_program(error: &io::Error) -> Option<&'static str> {
    (error.raw_os_error() == Some(libc::ENOEXEC))
        .then_some("it is no program for this machine, and no script that starts with #!")
}

pub(crate) fn death(status: ExitStatus) -> Option<Death> {
    status.signal().map(|signal| Death {
        cause: format!("signal {signal}"),
        is_timeout: matches!(signal, libc::SIGXCPU | libc::SIGALRM),
        may_lack_memory: signal == libc::SIGKILL,
    })
}
