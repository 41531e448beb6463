//! Reading an instance, with or without rights and staff files.

use std::borrow::Cow;
use std::path::Path;
use std::str::FromStr;

use itertools::Itertools;

use super::header::Header;
use super::rights::RightsFile;
use super::sheet::headings::Hints;
use super::sheet::rows::Row;
use super::staff::StaffFile;
use super::{Source, json, list, matrix};
use crate::error::{Error, Result};
use crate::model::{Format, Instance, Names};
use crate::os::Destination;

/// Reads instances whose rights or staff are kept in CSV files.
///
/// ```
/// let workflow = br#"{"steps": ["order", "pay"], "users": []}"#;
/// let instance = wspkit::Reader::new()
///     .rights_bytes("rights.csv", b"user,step\nana,order\nbo,pay\n")?
///     .read_bytes("workflow.json", workflow)?;
/// assert_eq!(instance.users().collect::<Vec<_>>(), ["ana", "bo"]);
/// # Ok::<(), wspkit::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
pub struct Reader {
    rights: Option<Source>,
    staff: Option<Source>,
    hints: Hints,
}

impl Reader {
    /// A reader that takes everything from the instance file.
    pub fn new() -> Self {
        Self::default()
    }

    /// Takes the authorizations from a file: `user,step` pairs, a user × step grid, a role-mining
    /// set or a Casbin policy.
    pub fn rights(self, path: impl AsRef<Path>) -> Result<Self> {
        Ok(Self { rights: Some(Source::read(path.as_ref())?), ..self })
    }

    /// As [`rights`](Self::rights), from memory. Messages call the file `name`.
    pub fn rights_bytes(self, name: &str, bytes: &[u8]) -> Result<Self> {
        Ok(Self { rights: Some(Source::decode(name, bytes.into())?), ..self })
    }

    /// Takes users, roles, managers and units from a CSV file with a `user` column.
    pub fn staff(self, path: impl AsRef<Path>) -> Result<Self> {
        Ok(Self { staff: Some(Source::read(path.as_ref())?), ..self })
    }

    /// As [`staff`](Self::staff), from memory. Messages call the file `name`.
    pub fn staff_bytes(self, name: &str, bytes: &[u8]) -> Result<Self> {
        Ok(Self { staff: Some(Source::decode(name, bytes.into())?), ..self })
    }

    /// Names the column of the rights or staff file that has a purpose: `user`, `step`, `role`,
    /// `manager`, `manager-key` (what managers are referred to by), `status`, `disabled` (a status
    /// with yes for inactive), or the name of a level. An empty heading says that there is none.
    #[must_use]
    pub fn column(mut self, purpose: &str, heading: &str) -> Self {
        self.hints.columns.push((purpose.trim().to_lowercase(), heading.trim().into()));
        self
    }

    /// Says whether an account with this status in the staff file may take steps.
    #[must_use]
    pub fn status(mut self, value: &str, is_active: bool) -> Self {
        self.hints.statuses.push((value.into(), is_active));
        self
    }

    /// Reads a file in any of the three formats, which its content tells apart.
    /// The path `-` is standard input.
    pub fn read(&self, path: impl AsRef<Path>) -> Result<Instance> {
        let path = path.as_ref();
        let source = Source::read(path)?;
        let mut instance = self.read_source(&source)?;
        let stands_alone = self.rights.is_none()
            && self.staff.is_none()
            && !source.was_compressed
            && path != Path::new("-")
            && path.is_file()
            // Another process has other descriptors.
            && matches!(Destination::of(path), Ok(Destination::File(_)));
        instance.path = stands_alone.then(|| path.into());
        Ok(instance)
    }

    /// As [`read`](Self::read), from memory. Messages call the file `name`.
    pub fn read_bytes(&self, name: &str, bytes: &[u8]) -> Result<Instance> {
        self.read_source(&Source::decode(name, bytes.into())?)
    }

    /// The text of the rights file and of the staff file. Empty where there is none.
    pub(crate) fn sheets(&self) -> [&str; 2] {
        [&self.rights, &self.staff].map(|file| file.as_ref().map_or("", |file| &file.text))
    }

    /// The options that stand for the hints.
    pub(crate) fn hint_arguments(&self) -> Vec<String> {
        let Hints { columns, statuses } = &self.hints;
        let columns =
            columns.iter().map(|(purpose, heading)| format!("--column={purpose}={heading}"));
        let statuses = statuses.iter().map(|(value, is_active)| {
            format!("--status={value}={}", if *is_active { "active" } else { "inactive" })
        });
        columns.chain(statuses).collect()
    }

    pub(crate) fn read_source(&self, source: &Source) -> Result<Instance> {
        let (mut staff, mut rights, mut warning) = (None, None, None);
        let newcomers = |steps: &Names, users: &Names| -> Result<Vec<String>> {
            let hints = &self.hints;
            staff =
                self.staff.as_ref().map(|file| StaffFile::read(file, hints, users)).transpose()?;
            let mut everybody = Cow::Borrowed(users);
            let mut names = Vec::new();
            if let Some(staff) = &staff {
                (names, warning) = staff.newcomers(users);
                names.iter().for_each(|name| _ = everybody.to_mut().push(name));
            }
            rights = self
                .rights
                .as_ref()
                .map(|file| RightsFile::read(file, hints, steps, &everybody))
                .transpose()?;
            let headers = [
                staff.as_ref().map(StaffFile::header),
                rights.as_ref().and_then(|file| file.header.as_ref()),
            ];
            self.check_hints(&headers.into_iter().flatten().collect_vec())?;
            Ok(match (&staff, &rights) {
                // Where users are listed, a name outside the list is a slip, and is refused later.
                (None, Some(rights)) if users.len() == 0 => rights.users(),
                _ => names,
            })
        };
        let (mut draft, format) = if json::looks_like_json(source) {
            (json::read(source, newcomers)?, Format::Json)
        } else {
            let (header, draft) = Header::read(source, newcomers)?;
            match header.body(source).next() {
                Some((_, line)) if matrix::starts_with(line) => {
                    (matrix::read(source, &header, draft)?, Format::Matrix)
                }
                _ => (list::read(source, &header, draft)?, Format::List),
            }
        };
        draft.warnings.extend(warning);
        for file in [&self.rights, &self.staff].into_iter().flatten() {
            draft.warnings.extend(file.legacy_line.map(|line| {
                file.warning(line, "the text is not UTF-8, and is read as Windows-1252")
            }));
        }
        rights.map(|rights| rights.apply(&mut draft)).transpose()?;
        staff.map(|staff| staff.apply(&mut draft)).transpose()?;
        draft.finish(source, format)
    }

    /// Fails if a column that was named is in neither file.
    fn check_hints(&self, headers: &[&Row]) -> Result<()> {
        let is_missing = |(_, heading): &&(String, String)| {
            !heading.is_empty()
                && headers.iter().all(|row| Hints::column_headed(row, heading).is_none())
        };
        let Some((purpose, heading)) = self.hints.columns.iter().find(is_missing) else {
            return Ok(());
        };
        let found = match headers.iter().map(|row| row.listed()).join(", ") {
            none if none.is_empty() => "there is no rights or staff file with a header".into(),
            listed => format!("found the headings {listed}"),
        };
        Err(Error::Usage(format!("--column {purpose}: no column is headed {heading:?}; {found}")))
    }
}

impl Instance {
    /// Reads a file in any of the three formats, which its content tells apart.
    /// The path `-` is standard input.
    pub fn read(path: impl AsRef<Path>) -> Result<Self> {
        Reader::new().read(path)
    }
}

/// Parses text in any of the three formats.
impl FromStr for Instance {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        Reader::new().read_bytes("text", text.as_bytes())
    }
}
