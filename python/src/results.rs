//! The library's results as plain values and as the data classes of `wspkit/results.py` and `findings.py`.

use pyo3::prelude::*;
use pyo3::sync::PyOnceLock;
use pyo3::types::{IntoPyDict, PyDict, PyList, PyType};
use pyo3::{IntoPyObjectExt, intern};

pub type Object<'py> = PyResult<Bound<'py, PyAny>>;

pub trait ToPython {
    fn to_python<'py>(&self, py: Python<'py>) -> Object<'py>;
}

impl<T: ToPython> ToPython for Option<T> {
    fn to_python<'py>(&self, py: Python<'py>) -> Object<'py> {
        self.as_ref().map_or_else(|| Ok(py.None().into_bound(py)), |value| value.to_python(py))
    }
}

impl<T: ToPython> ToPython for Vec<T> {
    fn to_python<'py>(&self, py: Python<'py>) -> Object<'py> {
        let items = self.iter().map(|item| item.to_python(py)).collect::<PyResult<Vec<_>>>()?;
        PyList::new(py, items).map(Bound::into_any)
    }
}

impl ToPython for wspkit::Plan {
    fn to_python<'py>(&self, py: Python<'py>) -> Object<'py> {
        self.iter().into_py_dict(py).map(Bound::into_any)
    }
}

/// Findings with their page, which takes the instance to draw.
pub struct Shown {
    pub findings: wspkit::Findings,
    pub html: String,
}

impl ToPython for Shown {
    fn to_python<'py>(&self, py: Python<'py>) -> Object<'py> {
        let findings = self.findings.to_python(py)?;
        let page = [("html", &self.html)].into_py_dict(py)?;
        py.import("dataclasses")?.call_method("replace", (findings,), Some(&page))
    }
}

macro_rules! plain {
    ($($type:ty: |$field:ident| $value:expr,)*) => {$(
        impl ToPython for $type {
            fn to_python<'py>(&self, py: Python<'py>) -> Object<'py> {
                let $field = self;
                $value.into_bound_py_any(py)
            }
        }
    )*};
}

plain! {
    bool: |field| field,
    u64: |field| field,
    usize: |field| field,
    f64: |field| field,
    String: |field| field,
    (String, bool): |field| field,
    (String, String): |field| field,
    (String, Vec<String>): |field| field,
    wspkit::Question: |field| field.name(),
    wspkit::Verdict: |field| field.to_string(),
    wspkit::FlowKind: |field| field.name(),
    wspkit::Grant: |field| (&field.user, &field.step),
}

/// Each type becomes the class of its name, with the fields in braces and those worked out after them.
macro_rules! records {
    ($($name:ident { $($field:ident)* } $($extra:ident: $method:ident)*;)*) => {$(
        impl ToPython for wspkit::$name {
            fn to_python<'py>(&self, py: Python<'py>) -> Object<'py> {
                static CLASS: PyOnceLock<Py<PyType>> = PyOnceLock::new();
                let fields = PyDict::new(py);
                $(fields.set_item(intern!(py, stringify!($field)), self.$field.to_python(py)?)?;)*
                $(fields.set_item(intern!(py, stringify!($extra)), self.$method().to_python(py)?)?;)*
                CLASS.import(py, "wspkit", stringify!($name))?.call((), Some(&fields))
            }
        }
    )*};
}

records! {
    Answer { verdict plan statistics runs requester stuck_requesters };
    Runs { kind route run choices } text: to_string;
    Performed { step user };
    Choice { at taken };
    Statistics {
        engines kernel_steps kernel_users kernel_constraints components cnf_variables cnf_clauses
        conflicts kernel_s encode_s search_s verify_s searches
    };
    SearchStatistics { name effort conflicts restarts clause_length };
    Violation { constraint message };
    Checked { lines flaw } valid: is_valid;
    Flaw { line step cause };
    Optimum {
        verdict cost lower_bound optimal plan granted alternatives violated details staffing penalty statistics
    } text: to_string;
    PricedPlan { violations cost staffing penalty granted violated };
    Front { verdict front complete };
    Trade { staffing penalty plan granted violated details };
    Explanation { constraints shortage minimal runs requester } text: to_string verdict: verdict;
    Conflicting { position line name demand };
    Shortage { steps users message };
    FewestUsers { users plan lower_bound optimal };
    Resilience { resilience upper_bound blocking run } optimal: is_final;
    Turn { away step user };
    Candidates { step users open };
    Reading { steps users constraints as_of sheets inactive warnings settled assumptions tasks } text: to_string;
    SheetReading { kind file form header_line rows columns marks passed_over mismatches doubts };
    TaskReading { step label source users roles excluded_users };
    ColumnReading { heading purpose why };
    Remark { line text };
    Inactive { user why };
    Findings {
        verdict headline advice open plan runs cause grants waivers key_users deputies unusable_rights
        dead_ends conflicting_rights resilience inactive passed_over warnings changes assumptions
        always_stuck actions stuck_requesters requester first_step
    } text: to_string json: to_json;
    Cause { constraints steps shortage minimal };
    KeyUser { user steps grants can_adapt requesters };
    Action { text grants revokes approvers removes };
    Removed { unsat stuck_requesters key_users unusable_rights };
    FirstStep { step stuck };
    DeadEnd { step users constraints };
    ConflictingRights { user steps constraint roles };
    Changes { verdict_before resilience_before new gone advice };
    Difference { key_users unusable_rights conflicting_rights };
    Decision {} allowed: is_allowed reason: to_string;
}
