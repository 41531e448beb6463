//! Adding rows to a result file.

use std::fs::File;
use std::io::{Read, Write};
use std::path::{Path, PathBuf};

use super::results::{Row, read};
use crate::error::{Error, Result};
use crate::format::Source;

/// A result file that rows are added to. It is locked for as long as this lives.
pub(crate) struct Journal {
    path: PathBuf,
    file: File,
}

impl Journal {
    /// Opens or starts a file, and returns its rows. `admit` sees those before anything changes.
    pub(crate) fn open(
        path: &Path,
        admit: impl FnOnce(&[Row]) -> Result<()>,
    ) -> Result<(Self, Vec<Row>)> {
        let failed = Error::io(path);
        let mut file =
            File::options().read(true).append(true).create(true).open(path).map_err(&failed)?;
        let mut bytes = Vec::new();
        if file.metadata().map_err(&failed)?.is_file() {
            // Some cluster file systems have no locks. That is no reason to refuse them.
            if let Err(std::fs::TryLockError::WouldBlock) = file.try_lock() {
                return Err(Error::Usage(format!(
                    "{} is in use by another benchmark",
                    path.display()
                )));
            }
            file.read_to_end(&mut bytes).map_err(&failed)?;
        }
        let header = Row::default().lines().0;
        if !bytes.starts_with(header.as_bytes()) && !header.as_bytes().starts_with(&bytes) {
            return Err(Error::Usage(format!(
                "{} exists, and is not a result file that this command can add to: choose another name",
                path.display()
            )));
        }
        let complete = bytes.iter().rposition(|&byte| byte == b'\n').map_or(0, |end| end + 1);
        let parse = |bytes: &[u8]| {
            Source::decode(&path.display().to_string(), bytes.into())
                .and_then(|source| read(&source))
        };
        // A last line that lacks only its line end is a finished row.
        let (rows, length) = match parse(&bytes) {
            _ if complete == 0 => (Vec::new(), 0),
            Ok((rows, None)) => (rows, bytes.len()),
            _ => (parse(&bytes[..complete])?.0, complete),
        };
        admit(&rows)?;
        if length < bytes.len() {
            file.set_len(length as u64).map_err(&failed)?;
        }
        let missing = if length == 0 {
            &header
        } else if length > complete {
            "\n"
        } else {
            ""
        };
        file.write_all(missing.as_bytes()).map_err(&failed)?;
        Ok((Self { path: path.into(), file }, rows))
    }

    /// Writes the row in one piece, with nothing held back in a buffer.
    pub(crate) fn add(&mut self, row: &Row) -> Result<()> {
        self.file.write_all(row.lines().1.as_bytes()).map_err(Error::io(&self.path))
    }
}
