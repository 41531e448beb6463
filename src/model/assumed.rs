//! What a verdict rests on, and the files do not settle.

use super::Verdict;

/// The verdicts that could be wrong if an assumption is.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum BearsOn {
    /// It may leave out a step, a rule or a run, or give somebody too much.
    Sat,
    /// It may add a run that never happens, or keep a right from somebody.
    Unsat,
    Both,
}

#[derive(Clone, Debug)]
pub(crate) struct Assumed {
    /// It starts with the file, and with the line if it has one.
    pub(crate) text: String,
    pub(crate) bears_on: BearsOn,
}

impl Assumed {
    pub(crate) fn underlies(&self, verdict: Verdict) -> bool {
        match self.bears_on {
            BearsOn::Sat => verdict != Verdict::Unsat,
            BearsOn::Unsat => verdict != Verdict::Sat,
            BearsOn::Both => true,
        }
    }
}
