//! Reading an instance, with or without rights, staff and conflicts files.

mod files;
mod value;

use std::path::Path;
use std::str::FromStr;

use itertools::Itertools;

use crate::error::{Error, Result};
use crate::format::draft::{Declared, Draft};
use crate::format::graph::{self, Colours};
use crate::format::header::Header;
use crate::format::{json, list, matrix};
use crate::io::Source;
use crate::model::{Assumed, BearsOn, Format, Instance, quoted, unknown_keyword};
use crate::os::Destination;
use crate::policy::bpmn::{Process, looks_like_xml};
use crate::policy::sheet::dates::DateOrder;
use crate::policy::sheet::file::SheetFile;
use crate::policy::sheet::hints::Hints;
use crate::policy::sheet::notes::check_settled;
use crate::policy::sheet::reading::{Inactive, Reading, SheetReading, TaskReading};
use crate::policy::sheets::{ByKind, KINDS, Sheets};

/// Reads instances whose rights, staff or separations are kept in CSV files or `.xlsx` workbooks.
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
    files: ByKind<Vec<SheetFile>>,
    /// The workflow's, and then those that it may call.
    models: Vec<Source>,
    colours: Option<Colours>,
    requester: Option<String>,
    hints: Hints,
}

/// A draft, and how its files were read.
struct Drafted {
    draft: Draft,
    format: Format,
    sheets: Vec<SheetReading>,
    tasks: Vec<TaskReading>,
}

impl Reader {
    /// A reader that takes everything from the instance file.
    pub fn new() -> Self {
        Self::default()
    }

    /// Names the step whose user is whoever starts a case, in place of any that the files name.
    #[must_use]
    pub fn requester(self, step: &str) -> Self {
        Self { requester: Some(step.into()), ..self }
    }

    /// Gives a graph in the DIMACS `.col` format so many colours, which become its users.
    #[must_use]
    pub fn colours(self, count: usize) -> Self {
        Self { colours: Some(Colours::Exactly(count)), ..self }
    }

    /// Gives a graph as many colours as it could need, unless [`colours`](Self::colours) has said
    /// how many. [`min_users`](crate::min_users) then finds its chromatic number.
    #[must_use]
    pub fn enough_colours(self) -> Self {
        Self { colours: self.colours.or(Some(Colours::Enough)), ..self }
    }

    pub(crate) fn has_colours(&self) -> bool {
        self.colours.is_some()
    }

    /// Names the sheet to read in the workbook that was given as `rights`, `staff` or `conflicts`.
    /// Where there are several workbooks of that kind, the second call is for the second, and so on.
    pub fn sheet(mut self, kind: &str, name: &str) -> Result<Self> {
        if !KINDS.contains(&kind) {
            return Err(Error::Usage(format!(
                "--sheet: {}",
                unknown_keyword("kind of file", kind, &KINDS)
            )));
        }
        self.hints.sheets.push((kind.into(), name.into()));
        Ok(self)
    }

    /// Names the column that has a purpose: `user`, `step`, `role`, `manager`, `manager-key` (what
    /// managers are referred to by), `approver` and `deputy` (who may act as somebody's manager, or in
    /// their place), `status`, `disabled` (a status with yes for inactive), `start`,
    /// `end`, `person` (a number that all of someone's accounts share), `rule` (a separation's name),
    /// `ignore`, or the name of a level. An empty heading says that there is none.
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

    /// Says whether a mark in a grid is a yes: a right, or a conflict.
    #[must_use]
    pub fn mark(mut self, value: &str, is_yes: bool) -> Self {
        self.hints.marks.push((value.into(), is_yes));
        self
    }

    /// Sets the day against which dates are judged, as in `2026-03-04`. The default is today.
    pub fn as_of(mut self, day: &str) -> Result<Self> {
        let refused =
            |_| Error::Usage(format!("--as-of: expected a day such as 2026-03-04, not {day:?}"));
        self.hints.as_of = Some(day.trim().parse().map_err(refused)?);
        Ok(self)
    }

    /// Says how to read dates such as `03/04/2026`, where no other date of the file shows it.
    #[must_use]
    pub fn date_order(mut self, order: DateOrder) -> Self {
        self.hints.date_order = Some(order);
        self
    }

    /// Passes over names that fit nothing in the other files, with a warning that counts them.
    #[must_use]
    pub fn skip_mismatches(mut self, skips: bool) -> Self {
        self.hints.skips_mismatches = skips;
        self
    }

    /// Takes the instance's users for inactive unless the first staff file lists them.
    #[must_use]
    pub fn unlisted_inactive(mut self, are_inactive: bool) -> Self {
        self.hints.unlisted_are_inactive = are_inactive;
        self
    }

    /// Reads a file in any of the three formats, a DIMACS graph or a BPMN model, which its content tells
    /// apart. The path `-` is standard input.
    pub fn read(&self, path: impl AsRef<Path>) -> Result<Instance> {
        let path = path.as_ref();
        let source = Source::read(path)?;
        let mut instance = self.read_source(&source)?;
        let stands_alone = self.file_texts()?.is_empty() && self.requester.is_none()
            && !looks_like_xml(&source) && !is_a_graph(&source)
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

    /// Says how [`read`](Self::read) takes each column, row and mark. A doubt or a mismatch, at which
    /// that would fail, is part of the result.
    pub fn inspect(&self, path: impl AsRef<Path>) -> Result<Reading> {
        self.inspect_source(&Source::read(path.as_ref())?)
    }

    /// As [`inspect`](Self::inspect), from memory. Messages call the file `name`.
    pub fn inspect_bytes(&self, name: &str, bytes: &[u8]) -> Result<Reading> {
        self.inspect_source(&Source::decode(name, bytes.into())?)
    }

    /// The options that stand for the hints.
    pub(crate) fn hint_arguments(&self) -> Vec<String> {
        let mut arguments = self.hints.arguments();
        if let Some(Colours::Exactly(count)) = self.colours {
            arguments.push(format!("--colours={count}"));
        }
        arguments.extend(self.requester.iter().map(|step| format!("--requester={step}")));
        arguments
    }

    fn draft(&self, source: &Source) -> Result<Drafted> {
        let mut drafted = self.draft_of_the_files(source)?;
        if let Some(name) = &self.requester {
            let step = drafted.draft.steps.find(name);
            drafted.draft.requester =
                Some(step.map_err(|cause| Error::Usage(format!("--requester: {cause}")))?);
        }
        Ok(drafted)
    }

    fn draft_of_the_files(&self, source: &Source) -> Result<Drafted> {
        let mut sheets = Sheets::new(self.sources()?, &self.hints);
        if !self.models.is_empty() || looks_like_xml(source) {
            return self.draft_with_a_model(source, sheets);
        }
        let (mut draft, format) = if json::looks_like_json(source) {
            (json::read(source, None, |declared| sheets.open(declared))?, Format::Json)
        } else if is_a_graph(source) {
            (graph::read(source, self.colours, |declared| sheets.open(declared))?, Format::List)
        } else {
            let (header, draft) = Header::read(source, |declared| sheets.open(declared))?;
            match header.body(source).next() {
                Some((_, line)) if matrix::starts_with(line) => {
                    (matrix::read(source, &header, draft)?, Format::Matrix)
                }
                _ => (list::read(source, &header, draft)?, Format::List),
            }
        };
        if matches!(self.colours, Some(Colours::Exactly(_))) && !is_a_graph(source) {
            let name = &source.name;
            draft
                .warnings
                .push(format!("{name} is no graph, so --colours does not change its users"));
        }
        let sheets = sheets.apply(&mut draft, |_| {})?;
        Ok(Drafted { draft, format, sheets, tasks: Vec::new() })
    }

    fn draft_with_a_model(&self, source: &Source, mut sheets: Sheets<'_>) -> Result<Drafted> {
        let no_policy = Source::of_text(source.name.clone(), r#"{"users": []}"#.into());
        let mut models = self.models.iter().collect_vec();
        let policy = if looks_like_xml(source) {
            models.insert(0, source);
            &no_policy
        } else if json::looks_like_json(source) {
            source
        } else {
            let cause = "with a process model, this must be a policy in the JSON format";
            return Err(source.error(1, cause));
        };
        let mut process = Process::read(&models)?;
        let mut strangers = Vec::new();
        let mut draft = json::read(policy, Some(&process.steps), |declared| {
            let roles =
                declared.roles.iter().chain(process.role_names()).unique().cloned().collect_vec();
            let added = sheets.open(Declared { roles: &roles, ..declared })?;
            let is_new =
                |name: &&String| declared.users.get(name).is_none() && !added.contains(name);
            let only_in_the_model = process.user_names().filter(is_new).cloned().collect_vec();
            if declared.users.len() + added.len() > 0 {
                strangers.clone_from(&only_in_the_model);
            }
            Ok([added, only_in_the_model].concat())
        })?;
        let policy_roles =
            draft.organization.roles.iter().map(|role| role.name.clone()).collect_vec();
        // The staff file needs the model's roles.
        process.grant(&mut draft);
        let sheets = sheets.apply(&mut draft, |draft| process.grant_again(draft, &policy_roles))?;
        strangers.retain(|name| {
            draft.users.get(name).is_some_and(|user| !draft.inactive.contains_key(&user))
        });
        if !strangers.is_empty() {
            let text = format!(
                "{}: no other file lists {}, who get the steps that the model gives them. If they have left, give --unlisted-inactive",
                models[0].name,
                strangers.iter().map(|name| quoted(name)).join(", ")
            );
            draft.assumed.push(Assumed { text, bears_on: BearsOn::Sat });
        }
        let tasks = process.apply(&mut draft, source, &policy_roles)?;
        Ok(Drafted { draft, format: Format::Json, sheets, tasks })
    }

    /// Fails if a sheet leaves a doubt.
    fn settled_draft(&self, source: &Source) -> Result<(Draft, Format)> {
        let Drafted { draft, format, sheets, .. } = self.draft(source)?;
        check_settled(&sheets, &self.hints)?;
        Ok((draft, format))
    }

    pub(crate) fn read_source(&self, source: &Source) -> Result<Instance> {
        let (draft, format) = self.settled_draft(source)?;
        draft.finish(source, format)
    }

    fn inspect_source(&self, source: &Source) -> Result<Reading> {
        let Drafted { draft, format, sheets, tasks } = self.draft(source)?;
        let inactive = draft.inactive.iter();
        let inactive = inactive
            .map(|(&user, why)| Inactive { user: draft.users.name(user).into(), why: why.clone() })
            .collect();
        let instance = draft.finish(source, format)?;
        let one_plan = instance.one_plan_or_stricter();
        Ok(Reading {
            steps: one_plan.steps.len(),
            users: one_plan.users.len(),
            constraints: one_plan.problem.constraints.len(),
            as_of: self.hints.day().to_string(),
            settled: check_settled(&sheets, &self.hints).is_ok(),
            sheets,
            tasks,
            inactive,
            assumptions: instance.assumed.into_iter().map(|assumed| assumed.text).collect(),
            warnings: instance.warnings,
        })
    }
}

fn is_a_graph(source: &Source) -> bool {
    graph::starts_as_a_graph(source.lines().map(|(_, line)| line))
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
