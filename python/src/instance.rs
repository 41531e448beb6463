//! Reading, building and generating instances.

use std::borrow::Cow;
use std::ffi::OsString;
use std::path::PathBuf;
use std::sync::Arc;

use pyo3::prelude::*;
use pyo3::types::{PyBool, PyDict, PyList, PyMapping, PyTuple, PyType};
use wspkit::{DateOrder, Format, Reader};

use crate::errors::{Error, choose, exception};
use crate::results::{Object, ToPython};
use crate::settings::{each_keyword, pairs};

/// A workflow: its steps, users, rights and constraints. It never changes.
///
/// `read`, `parse`, `from_dict` and `inspect` take these options:
///
/// - `rights`, `staff`, `conflicts`: the path of a CSV file or an .xlsx workbook, or a list of paths.
/// - `process`: the path of a BPMN model, which gives the steps and their flow. In a list of paths, the
///   further models supply the processes that the first one calls.
/// - `requester`: the step whose user is whoever starts a case, and whom we do not choose.
/// - `colours`: the number of users for a graph in the DIMACS format, or "enough" for `min_users`.
/// - `sheets`: a dict from "rights", "staff" or "conflicts" to the name of the workbook's sheet, or
///   to a name for each workbook.
/// - `columns`: a dict from a purpose, such as "user", to its column's heading, or to several.
/// - `statuses`: a dict from a status in the staff file to whether such an account is active.
/// - `marks`: a dict from a mark in a grid to whether it is a yes.
/// - `as_of`: the day against which dates are judged, as a date or as "2026-03-04".
/// - `date_order`: "dmy" or "mdy".
/// - `skip_mismatches`: whether to pass over unknown accounts, permissions and managers.
/// - `unlisted_inactive`: whether users whom the first staff file lacks are inactive.
#[pyclass(frozen, module = "wspkit")]
pub struct Instance(pub Arc<wspkit::Instance>);

const SHEET_OPTIONS: [&str; 14] = [
    "requester",
    "colours",
    "rights",
    "staff",
    "conflicts",
    "process",
    "sheets",
    "columns",
    "statuses",
    "marks",
    "as_of",
    "date_order",
    "skip_mismatches",
    "unlisted_inactive",
];

#[derive(FromPyObject)]
enum Names {
    One(String),
    Several(Vec<String>),
}

/// Each key of a dict with its name, or with each of its several names.
fn each_name(dict: &Bound<'_, PyAny>) -> PyResult<Vec<(String, String)>> {
    let mut found = Vec::new();
    for (key, names) in pairs(Some(dict.cast()?))? {
        match names {
            Names::One(name) => found.push((key, name)),
            Names::Several(all) => found.extend(all.into_iter().map(|name| (key.clone(), name))),
        }
    }
    Ok(found)
}

fn with_option(
    reader: Reader,
    key: &str,
    value: &Bound<'_, PyAny>,
) -> PyResult<wspkit::Result<Reader>> {
    let orders = [DateOrder::DayFirst, DateOrder::MonthFirst].map(|order| (order.name(), order));
    let meanings = || pairs::<bool>(Some(value.cast()?));
    let paths =
        || value.extract::<Vec<PathBuf>>().or_else(|_| value.extract().map(|path| vec![path]));
    Ok(match key {
        "rights" => paths()?.iter().try_fold(reader, Reader::add_rights),
        "staff" => paths()?.iter().try_fold(reader, Reader::add_staff),
        "conflicts" => paths()?.iter().try_fold(reader, Reader::add_conflicts),
        "process" => paths()?.iter().try_fold(reader, Reader::add_process),
        "requester" => Ok(reader.requester(value.extract()?)),
        "colours" if value.eq("enough")? => Ok(reader.enough_colours()),
        "colours" => {
            let count = usize::try_from(value.extract::<i64>()?);
            Ok(reader.colours(count.map_err(|_| Error::new_err("colours must not be negative"))?))
        }
        "sheets" => each_name(value)?
            .iter()
            .try_fold(reader, |reader, (kind, name)| reader.sheet(kind, name)),
        "columns" => Ok(each_name(value)?
            .iter()
            .fold(reader, |reader, (purpose, heading)| reader.column(purpose, heading))),
        "statuses" => Ok(meanings()?
            .iter()
            .fold(reader, |reader, (status, is_active)| reader.status(status, *is_active))),
        "marks" => {
            Ok(meanings()?.iter().fold(reader, |reader, (mark, is_yes)| reader.mark(mark, *is_yes)))
        }
        "as_of" => reader.as_of(&value.str()?.to_string()),
        "date_order" => Ok(reader.date_order(choose("date order", value.extract()?, &orders)?)),
        "skip_mismatches" => Ok(reader.skip_mismatches(value.is_truthy()?)),
        _ => Ok(reader.unlisted_inactive(value.is_truthy()?)),
    })
}

fn reader(sheets: Option<&Bound<'_, PyDict>>) -> PyResult<Reader> {
    let mut reader = Reader::new();
    each_keyword(sheets, &SHEET_OPTIONS, |key, value| {
        reader = with_option(std::mem::take(&mut reader), key, value)?.map_err(exception)?;
        Ok(())
    })?;
    Ok(reader)
}

/// Say how `Instance.read` takes each column, row and mark of these files.
///
/// A doubt or a mismatch, at which that would raise an error, is part of the result.
#[pyfunction]
#[pyo3(signature = (path, **sheets))]
pub fn inspect<'py>(
    py: Python<'py>,
    path: PathBuf,
    sheets: Option<&Bound<'_, PyDict>>,
) -> Object<'py> {
    let reader = reader(sheets)?;
    py.detach(|| reader.inspect(path)).map_err(exception)?.to_python(py)
}

impl Instance {
    fn made_by(
        py: Python<'_>,
        make: impl FnOnce() -> wspkit::Result<wspkit::Instance> + Send,
    ) -> PyResult<Self> {
        const MOST_WARNINGS: usize = 20;
        let instance = py.detach(make).map_err(exception)?;
        for warning in instance.warnings().iter().take(MOST_WARNINGS) {
            py.import("warnings")?.call_method1("warn", (warning,))?;
        }
        Ok(Self(instance.into()))
    }
}

#[pymethods]
impl Instance {
    /// Read a file in any of the three formats, or a BPMN model, compressed or not.
    #[staticmethod]
    #[pyo3(signature = (path, **sheets))]
    fn read(py: Python<'_>, path: PathBuf, sheets: Option<&Bound<'_, PyDict>>) -> PyResult<Self> {
        let reader = reader(sheets)?;
        Self::made_by(py, || reader.read(path))
    }

    /// Read text in any of the three formats.
    #[staticmethod]
    #[pyo3(signature = (text, **sheets))]
    fn parse(py: Python<'_>, text: &str, sheets: Option<&Bound<'_, PyDict>>) -> PyResult<Self> {
        let reader = reader(sheets)?;
        Self::made_by(py, || reader.read_bytes("text", text.as_bytes()))
    }

    /// Build one from a dict in the JSON format. Any iterable may stand for a list.
    #[staticmethod]
    #[pyo3(signature = (data, **sheets))]
    fn from_dict(data: &Bound<'_, PyAny>, sheets: Option<&Bound<'_, PyDict>>) -> PyResult<Self> {
        let (py, reader) = (data.py(), reader(sheets)?);
        let text = py.import("wspkit._json")?.call_method1("dumps", (data,))?;
        let text: &str = text.extract()?;
        Self::made_by(py, || {
            let value: serde_json::Value = serde_json::from_str(text).map_err(|error| {
                wspkit::Error::Usage(format!("the instance is not valid JSON: {error}"))
            })?;
            reader.read_value(&value)
        })
    }

    /// All that it holds, as a new dict in the JSON format.
    fn to_dict<'py>(&self, py: Python<'py>) -> Object<'py> {
        py.import("json")?.call_method1("loads", (self.to_text(py, "json")?,))
    }

    /// Write it in the format "json", "list" or "matrix". The last two drop the names.
    #[pyo3(signature = (format = "json"))]
    fn to_text(&self, py: Python<'_>, format: &str) -> PyResult<String> {
        let formats = [("json", Format::Json), ("list", Format::List), ("matrix", Format::Matrix)];
        let format = choose("format", format, &formats)?;
        py.detach(|| self.0.to_text(format)).map_err(exception)
    }

    /// The names of the steps, as a new list.
    #[getter]
    fn steps(&self) -> Vec<Cow<'_, str>> {
        self.0.steps().collect()
    }

    /// The names of the users, as a new list.
    #[getter]
    fn users(&self) -> Vec<Cow<'_, str>> {
        self.0.users().collect()
    }

    /// What was odd about the input. The first few have also been given to `warnings.warn`.
    #[getter]
    fn warnings(&self) -> &[String] {
        self.0.warnings()
    }

    /// Whether a user may perform a step, directly or through a role.
    fn is_authorized(&self, user: &str, step: &str) -> PyResult<bool> {
        self.0.is_authorized(user, step).map_err(exception)
    }

    /// The users who may perform a step.
    fn authorized_users(&self, step: &str) -> PyResult<Vec<Cow<'_, str>>> {
        self.0.authorized_users(step).map_err(exception)
    }

    /// The steps that a user may perform.
    fn authorized_steps(&self, user: &str) -> PyResult<Vec<Cow<'_, str>>> {
        self.0.authorized_steps(user).map_err(exception)
    }

    /// The instance part-way through a run.
    ///
    /// `assigned` is a dict from step to user. The `absent` users take no further step.
    #[pyo3(signature = (assigned = None, absent = None))]
    fn in_progress(
        &self,
        assigned: Option<&Bound<'_, PyMapping>>,
        absent: Option<Vec<String>>,
    ) -> PyResult<Self> {
        let assigned = pairs::<String>(assigned)?;
        let assigned: Vec<_> = assigned.iter().map(|(step, user)| (&**step, &**user)).collect();
        let absent: Vec<&str> = absent.iter().flatten().map(String::as_str).collect();
        let later = (*self.0).clone().in_progress(&assigned, &absent);
        Ok(Self(later.map_err(exception)?.into()))
    }

    /// Whether it has a flow, and so choices and loops.
    #[getter]
    fn has_a_flow(&self) -> bool {
        self.0.has_a_flow()
    }

    /// What text for people calls a step: its label, if no other has it.
    fn label(&self, step: &str) -> PyResult<Cow<'_, str>> {
        self.0.label(step).map_err(exception)
    }

    /// The step whose user is whoever starts a case, or `None`.
    #[getter]
    fn requester(&self) -> Option<String> {
        self.0.requester().map(Into::into)
    }

    /// The instance for the cases that one user starts. It must have a `requester`.
    fn requested_by(&self, user: &str) -> PyResult<Self> {
        Ok(Self((*self.0).clone().requested_by(user).map_err(exception)?.into()))
    }

    /// The instance with only the route left that performs just these steps.
    fn on_route(&self, steps: Vec<String>) -> PyResult<Self> {
        Ok(Self((*self.0).clone().on_route(steps).map_err(exception)?.into()))
    }

    /// The problem of one plan for all routes, as an ordinary instance with no flow and no costs.
    ///
    /// It is "unsat" for an adaptive flow, although every run of that can be finished.
    fn one_plan_for_all_routes(&self) -> PyResult<Self> {
        Ok(Self(self.0.one_plan_for_all_routes().map_err(exception)?.into()))
    }

    fn __repr__(&self) -> String {
        let steps = self.0.steps().count();
        let users = self.0.users().count();
        format!("<wspkit.Instance of {steps} steps and {users} users>")
    }

    /// For `pickle`, and so for `multiprocessing`.
    fn __reduce__<'py>(
        &self,
        py: Python<'py>,
    ) -> PyResult<(Bound<'py, PyAny>, (Bound<'py, PyAny>,))> {
        Ok((PyType::new::<Self>(py).getattr("from_dict")?, (self.to_dict(py)?,)))
    }
}

/// A random instance: the one that `wsp generate` writes.
///
/// Each option of the family is a keyword, as in `generate("phase", steps=30, at_most=20)`.
/// A list repeats its option. The family "rights" takes its file as a second argument.
#[pyfunction]
#[pyo3(signature = (family, *files, seed = 0, **parameters))]
pub fn generate(
    py: Python<'_>,
    family: OsString,
    files: Vec<PathBuf>,
    seed: i128,
    parameters: Option<&Bound<'_, PyDict>>,
) -> PyResult<Instance> {
    let seed =
        u64::try_from(seed).map_err(|_| Error::new_err("the seed must be from 0 to 2**64 - 1"))?;
    let mut words = vec![family];
    for (key, value) in parameters.into_iter().flatten().filter(|(_, value)| !value.is_none()) {
        let key = key.extract::<&str>()?.replace('_', "-");
        let option = format!("{}{key}", if key.len() == 1 { "-" } else { "--" });
        if value.is_instance_of::<PyBool>() {
            words.extend(value.is_truthy()?.then(|| option.into()));
        } else if value.is_instance_of::<PyList>() || value.is_instance_of::<PyTuple>() {
            for item in value.try_iter()? {
                words.push(format!("{option}={}", item?.str()?).into());
            }
        } else {
            words.push(format!("{option}={}", value.str()?).into());
        }
    }
    words.extend(files.into_iter().map(PathBuf::into_os_string));
    Instance::made_by(py, || wspkit::generate(words, seed))
}
