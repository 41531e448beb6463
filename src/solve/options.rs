//! What a caller asks for, and what comes back.

use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use super::Strategy;
use crate::budget::{Budget, Progress};
use crate::cancel::Cancel;
use crate::engine::SearchStatistics;
use crate::engine::mwp::Join;
use crate::flow::answer::Runs;
use crate::kernel::Removed;
use crate::model::{Plan, Verdict};

/// How to solve. The default is `auto` on one thread, with no time limit.
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Options {
    pub(crate) strategy: Strategy,
    pub(crate) timeout: Option<Duration>,
    pub(crate) threads: Option<usize>,
    pub(crate) join: Join,
    pub(crate) proof: Option<PathBuf>,
    pub(crate) certificate: Option<PathBuf>,
    pub(crate) progress: Arc<Progress>,
    pub(crate) cancel: Option<Cancel>,
}

impl Options {
    /// The default options.
    pub fn new() -> Self {
        Self::default()
    }

    /// Sets the engine, the encoding and the use of the kernel.
    pub fn strategy(self, strategy: Strategy) -> Self {
        Self { strategy, ..self }
    }

    /// Limits the wall time of each call.
    pub fn timeout(self, timeout: Duration) -> Self {
        Self { timeout: Some(timeout), ..self }
    }

    /// Lets another thread stop each call.
    pub fn cancel_with(self, cancel: &Cancel) -> Self {
        Self { cancel: Some(cancel.clone()), ..self }
    }

    /// Sets the threads for `pattern` and `mwp`; 0 is one for each core. With one thread, the
    /// same input gives the same plan every time.
    pub fn threads(self, threads: usize) -> Self {
        Self { threads: Some(threads), ..self }
    }

    /// Sets how `mwp` joins families. This is for comparing the joins: the default is the fastest.
    pub fn join(self, join: Join) -> Self {
        Self { join, ..self }
    }

    /// Has [`solve`](crate::solve) write a DRAT proof to this path if the verdict is `unsat`, and
    /// the formula that it refutes to the same path with `.cnf` appended.
    pub fn proof(self, path: impl Into<PathBuf>) -> Self {
        Self { proof: Some(path.into()), ..self }
    }

    /// Has [`solve`](crate::solve) write a certificate to this path if the verdict is `unsat`, for
    /// [`verify_certificate`](crate::verify_certificate). It is compressed if the name says so.
    /// Only `auto` and `pattern` write one.
    pub fn certificate(self, path: impl Into<PathBuf>) -> Self {
        Self { certificate: Some(path.into()), ..self }
    }

    /// A budget whose time starts now.
    pub(crate) fn budget(&self) -> Budget {
        Budget {
            threads: Some(self.threads.unwrap_or(1)).filter(|&threads| threads > 0),
            progress: self.progress.clone(),
            cancel: self.cancel.clone(),
            tuning: self.strategy.tuning.clone(),
            ..Budget::new(self.timeout)
        }
    }
}

/// The result of [`solve`](crate::solve).
#[derive(Clone, Debug, serde::Serialize)]
#[non_exhaustive]
pub struct Answer {
    /// Whether there is a valid plan, or with a flow whether every run can be finished.
    pub verdict: Verdict,
    /// For `sat`: a plan that has passed the checker. An adaptive flow has none.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub plan: Option<Plan>,
    /// With a flow: the kind of answer, and what goes wrong.
    #[serde(flatten)]
    pub runs: Option<Runs>,
    /// With a requester's step: whose case the plan or the runs are.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub requester: Option<String>,
    /// With a requester's step: the users for whom some run cannot be finished.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub stuck_requesters: Option<Vec<String>>,
    /// What it took.
    pub statistics: Statistics,
    /// Whether a certificate or a proof was asked for, and would have to be about one requester.
    #[serde(skip)]
    pub(crate) lacks_evidence: bool,
    /// For `unknown`: the cause, unless it is the time limit.
    #[serde(skip)]
    pub(crate) gave_up: Option<String>,
}

impl Answer {
    /// One that says nothing of runs or requesters.
    pub(crate) fn new(verdict: Verdict, plan: Option<Plan>, statistics: Statistics) -> Self {
        let (runs, requester, stuck_requesters, gave_up) = Default::default();
        Self {
            verdict,
            plan,
            runs,
            requester,
            stuck_requesters,
            statistics,
            lacks_evidence: false,
            gave_up,
        }
    }
}

/// What a solve took. Counts are summed over the kernel's components.
#[derive(Clone, Debug, Default, serde::Serialize, serde::Deserialize)]
#[non_exhaustive]
pub struct Statistics {
    /// The engines that ran. Empty if the kernel settled the instance.
    pub engines: Vec<String>,
    /// The steps that the kernel left.
    pub kernel_steps: usize,
    /// The users that the kernel left.
    pub kernel_users: usize,
    /// The constraints that the kernel left.
    pub kernel_constraints: usize,
    /// What each of its rules removed. `None` until it has run.
    #[serde(skip_deserializing, skip_serializing_if = "Option::is_none")]
    pub(crate) kernel_removed: Option<Removed>,
    /// The parts that were solved apart.
    pub components: usize,
    /// The variables given to a SAT solver.
    pub cnf_variables: usize,
    /// The clauses given to a SAT solver.
    pub cnf_clauses: usize,
    /// The conflicts of `pattern` and the dead ends of `mwp`. Other engines do not count theirs.
    pub conflicts: u64,
    /// What each search did.
    #[serde(default)]
    pub searches: Vec<SearchStatistics>,
    /// Seconds in the kernel.
    pub kernel_s: f64,
    /// Seconds spent building CNF.
    pub encode_s: f64,
    /// Seconds in the engines.
    pub search_s: f64,
    /// Seconds spent lifting and checking the plan.
    pub verify_s: f64,
}
