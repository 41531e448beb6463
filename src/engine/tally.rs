//! What the engines have done.

use std::time::Duration;

/// What one search did, summed over components and threads.
#[derive(Clone, Debug, Default, serde::Serialize, serde::Deserialize)]
#[non_exhaustive]
pub struct SearchStatistics {
    /// `depth-first`, `signed`, `cdcl`, `counting`, `focus` or `lns` of the pattern engine, or another engine's name.
    pub name: String,
    /// Its work in about microseconds. Unlike time, it is the same in every run on one thread.
    pub effort: u64,
    /// Its conflicts or dead ends. Only the searches of `pattern`, `mwp` and `colouring` count them.
    pub conflicts: u64,
    /// Its restarts, or for `lns` the neighbourhoods that it tried.
    pub restarts: u64,
    /// The mean number of literals in the clauses that it learnt.
    pub clause_length: f64,
}

impl SearchStatistics {
    /// Adds this to the entry of the same name.
    pub(crate) fn add_to(&self, all: &mut Vec<Self>) {
        let Some(sum) = all.iter_mut().find(|sum| sum.name == self.name) else {
            return all.extend((self.effort + self.conflicts > 0).then(|| self.clone()));
        };
        let literals = |search: &Self| search.clause_length * search.conflicts as f64;
        sum.clause_length =
            (literals(sum) + literals(self)) / (sum.conflicts + self.conflicts).max(1) as f64;
        sum.effort += self.effort;
        sum.conflicts += self.conflicts;
        sum.restarts += self.restarts;
    }
}

/// Summed over the components of a problem.
#[derive(Clone, Debug, Default)]
pub(crate) struct Tally {
    /// Those of the complete searches of `pattern` and `mwp`.
    pub(crate) conflicts: u64,
    pub(crate) searches: Vec<SearchStatistics>,
    pub(crate) cnf_variables: usize,
    pub(crate) cnf_clauses: usize,
    pub(crate) encoding: Duration,
}

impl Tally {
    pub(crate) fn add(&mut self, other: &Self) {
        self.conflicts += other.conflicts;
        for search in &other.searches {
            search.add_to(&mut self.searches);
        }
        self.cnf_variables += other.cnf_variables;
        self.cnf_clauses += other.cnf_clauses;
        self.encoding += other.encoding;
    }
}
