//! A folder for one run of another program.

use std::fs::Permissions;
use std::os::unix::fs::PermissionsExt;
use std::path::Path;

use tempfile::TempDir;

use crate::error::{Error, Result};
use crate::os::Janitor;

/// It is removed when it is dropped, or when this process ends in any other way.
pub(crate) struct Workspace {
    folder: TempDir,
    pub(super) janitor: Janitor,
}

impl Workspace {
    pub(crate) fn new() -> Result<Self> {
        let folder = tempfile::Builder::new()
            .prefix("wsp-")
            .permissions(Permissions::from_mode(0o700))
            .tempdir();
        let folder = folder.map_err(Error::io(std::env::temp_dir()))?;
        Ok(Self { janitor: Janitor::start(folder.path()), folder })
    }

    pub(crate) fn path(&self) -> &Path {
        self.folder.path()
    }
}
