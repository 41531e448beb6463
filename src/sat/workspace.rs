//! A folder for one run of another program.

use std::path::Path;

use tempfile::TempDir;

use crate::error::{Error, Result};
use crate::os::{self, Janitor};

/// It is removed when it is dropped, or when this process ends in any other way.
pub(crate) struct Workspace {
    folder: TempDir,
    pub(super) janitor: Janitor,
}

impl Workspace {
    pub(crate) fn new() -> Result<Self> {
        let folder = os::temporary(0o700).prefix("wsp-").tempdir();
        let folder = folder.map_err(Error::io(std::env::temp_dir()))?;
        Ok(Self { janitor: Janitor::start(folder.path()), folder })
    }

    pub(crate) fn path(&self) -> &Path {
        self.folder.path()
    }
}
