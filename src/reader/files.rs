//! The files that a [`Reader`] reads beside an instance's own.

use std::path::Path;

use super::Reader;
use crate::error::Result;
use crate::io::Source;
use crate::policy::sheet::file::SheetFile;
use crate::policy::sheets::ByKind;

/// A file as a run of `wsp` has to be given it.
pub(crate) struct FileText<'a> {
    pub(crate) option: &'static str,
    pub(crate) text: &'a str,
}

impl Reader {
    /// Takes the rights of users or of roles from a file: pairs, a grid, a RACI chart, a role-mining set or
    /// a Casbin policy.
    /// It replaces any such files that were given before.
    pub fn rights(mut self, path: impl AsRef<Path>) -> Result<Self> {
        self.files.rights.clear();
        self.add_rights(path)
    }

    /// As [`rights`](Self::rights), from memory. Messages call the file `name`.
    pub fn rights_bytes(mut self, name: &str, bytes: &[u8]) -> Result<Self> {
        self.files.rights.clear();
        self.add_rights_bytes(name, bytes)
    }

    /// As [`rights`](Self::rights), and keeps the files that were given before. Their grants add up.
    pub fn add_rights(mut self, path: impl AsRef<Path>) -> Result<Self> {
        self.files.rights.push(SheetFile::read(path.as_ref())?);
        Ok(self)
    }

    /// As [`add_rights`](Self::add_rights), from memory. Messages call the file `name`.
    pub fn add_rights_bytes(mut self, name: &str, bytes: &[u8]) -> Result<Self> {
        self.files.rights.push(SheetFile::decode(name, bytes.into())?);
        Ok(self)
    }

    /// Takes users, roles, managers, units and who is inactive from a file with a row a person.
    /// It replaces any such files that were given before.
    pub fn staff(mut self, path: impl AsRef<Path>) -> Result<Self> {
        self.files.staff.clear();
        self.add_staff(path)
    }

    /// As [`staff`](Self::staff), from memory. Messages call the file `name`.
    pub fn staff_bytes(mut self, name: &str, bytes: &[u8]) -> Result<Self> {
        self.files.staff.clear();
        self.add_staff_bytes(name, bytes)
    }

    /// As [`staff`](Self::staff), and keeps the files that were given before. They are joined by user, and somebody who is
    /// inactive in any of them is inactive.
    pub fn add_staff(mut self, path: impl AsRef<Path>) -> Result<Self> {
        self.files.staff.push(SheetFile::read(path.as_ref())?);
        Ok(self)
    }

    /// As [`add_staff`](Self::add_staff), from memory. Messages call the file `name`.
    pub fn add_staff_bytes(mut self, name: &str, bytes: &[u8]) -> Result<Self> {
        self.files.staff.push(SheetFile::decode(name, bytes.into())?);
        Ok(self)
    }

    /// Adds separations for each row that names two steps or two roles, or each mark in a grid of those.
    /// It replaces any such files that were given before.
    pub fn conflicts(mut self, path: impl AsRef<Path>) -> Result<Self> {
        self.files.conflicts.clear();
        self.add_conflicts(path)
    }

    /// As [`conflicts`](Self::conflicts), from memory. Messages call the file `name`.
    pub fn conflicts_bytes(mut self, name: &str, bytes: &[u8]) -> Result<Self> {
        self.files.conflicts.clear();
        self.add_conflicts_bytes(name, bytes)
    }

    /// As [`conflicts`](Self::conflicts), and keeps the files that were given before. Their conflicts add up.
    pub fn add_conflicts(mut self, path: impl AsRef<Path>) -> Result<Self> {
        self.files.conflicts.push(SheetFile::read(path.as_ref())?);
        Ok(self)
    }

    /// As [`add_conflicts`](Self::add_conflicts), from memory. Messages call the file `name`.
    pub fn add_conflicts_bytes(mut self, name: &str, bytes: &[u8]) -> Result<Self> {
        self.files.conflicts.push(SheetFile::decode(name, bytes.into())?);
        Ok(self)
    }

    /// Takes the steps and their flow from a BPMN model, and adds its rights and rules to the instance's.
    /// It replaces any models that were given before.
    pub fn process(mut self, path: impl AsRef<Path>) -> Result<Self> {
        self.models.clear();
        self.add_process(path)
    }

    /// As [`process`](Self::process), from memory. Messages call the file `name`.
    pub fn process_bytes(mut self, name: &str, bytes: &[u8]) -> Result<Self> {
        self.models.clear();
        self.add_process_bytes(name, bytes)
    }

    /// As [`process`](Self::process), and keeps the models that were given before. The first is the
    /// workflow, unless the file that is read is a model itself. The others have processes that it calls.
    pub fn add_process(mut self, path: impl AsRef<Path>) -> Result<Self> {
        self.models.push(Source::read(path.as_ref())?);
        Ok(self)
    }

    /// As [`add_process`](Self::add_process), from memory. Messages call the file `name`.
    pub fn add_process_bytes(mut self, name: &str, bytes: &[u8]) -> Result<Self> {
        self.models.push(Source::decode(name, bytes.into())?);
        Ok(self)
    }

    pub(super) fn sources(&self) -> Result<ByKind<Vec<&Source>>> {
        let Self { files, hints, .. } = self;
        Ok(ByKind {
            rights: SheetFile::sources(&files.rights, "rights", hints)?,
            staff: SheetFile::sources(&files.staff, "staff", hints)?,
            conflicts: SheetFile::sources(&files.conflicts, "conflicts", hints)?,
        })
    }

    /// The rights, staff and conflicts files and the models, in that order.
    pub(crate) fn file_texts(&self) -> Result<Vec<FileText<'_>>> {
        let ByKind { rights, staff, conflicts } = self.sources()?;
        let models = self.models.iter().collect();
        let mut texts = Vec::new();
        for (option, sources) in
            [("rights", rights), ("staff", staff), ("conflicts", conflicts), ("process", models)]
        {
            texts.extend(sources.into_iter().map(|source| FileText { option, text: &source.text }));
        }
        Ok(texts)
    }
}
