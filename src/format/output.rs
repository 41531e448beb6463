//! Output files, written whole or not at all.

use std::fs::{self, File, Permissions};
use std::io::{self, BufWriter, Write};
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};

use tempfile::TempPath;

use super::compression::{Compression, Packer};
use crate::error::{Error, Result};

/// A file that appears under its name only when [`finish`](Self::finish) succeeds. It is
/// compressed if its name says so.
pub(crate) struct OutputFile {
    name: PathBuf,
    file: BufWriter<Packer<File>>,
    /// The temporary file and the path it will replace. `None` for a device or a pipe, which
    /// must be written in place.
    pending: Option<(TempPath, PathBuf)>,
}

impl OutputFile {
    pub(crate) fn create(path: &Path) -> Result<Self> {
        let open = || -> io::Result<_> {
            let existing = fs::metadata(path).ok();
            if existing.as_ref().is_some_and(|existing| !existing.is_file()) {
                return Ok((File::options().write(true).open(path)?, None));
            }
            // Through a symbolic link, it is the file behind it that is replaced.
            let target = fs::canonicalize(path).or_else(|_| std::path::absolute(path))?;
            let folder = target.parent().unwrap_or(Path::new("."));
            fs::metadata(folder)?;
            let (file, temporary) = tempfile::Builder::new()
                .prefix(".wsp-")
                .permissions(Permissions::from_mode(0o666))
                .tempfile_in(folder)?
                .into_parts();
            if let Some(existing) = existing {
                file.set_permissions(existing.permissions())?;
            }
            Ok((file, Some((temporary, target))))
        };
        let (file, pending) = open().map_err(Error::io(path))?;
        let file = Packer::new(Compression::of_name(path), file).map_err(Error::io(path))?;
        Ok(Self { name: path.into(), file: BufWriter::with_capacity(1 << 16, file), pending })
    }

    pub(crate) fn name(&self) -> &Path {
        &self.name
    }

    pub(crate) fn finish(self) -> Result<()> {
        let failed = Error::io(&self.name);
        let packer = self.file.into_inner().map_err(|error| failed(error.into_error()))?;
        let file = packer.finish().map_err(&failed)?;
        if let Some((temporary, target)) = self.pending {
            file.sync_all().map_err(&failed)?;
            temporary.persist(target).map_err(|error| failed(error.error))?;
        }
        Ok(())
    }
}

impl Write for OutputFile {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.file.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.file.flush()
    }
}

pub(crate) fn write_file(
    path: &Path,
    write: impl FnOnce(&mut dyn Write) -> io::Result<()>,
) -> Result<()> {
    let mut file = OutputFile::create(path)?;
    write(&mut file).map_err(Error::io(path))?;
    file.finish()
}

pub(crate) fn write_text(path: &Path, text: &str) -> Result<()> {
    write_file(path, |file| file.write_all(text.as_bytes()))
}

/// Rows as a table for a terminal: the first column to the left, the others to the right.
pub(crate) fn aligned(rows: &[Vec<String>]) -> String {
    let width =
        |column: usize| rows.iter().map(|row| row[column].chars().count()).max().unwrap_or(0);
    let cell = |(column, text): (usize, &String)| {
        if column == 0 {
            format!("{text:<0$}", width(0))
        } else {
            format!("  {text:>0$}", width(column))
        }
    };
    rows.iter().flat_map(|row| row.iter().enumerate().map(cell).chain(["\n".into()])).collect()
}
