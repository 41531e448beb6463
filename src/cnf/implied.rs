//! Clauses over the pair variables of `sparse` that follow from the rest. A solver would have to
//! find each of them by going through the users.
//!
//! Two or three true variables that hang together put their steps into one unit. So they cannot
//! all be true if no unit can take those steps, and they imply the variable of their two ends.

use std::collections::BTreeMap;

use fixedbitset::FixedBitSet;
use itertools::{Itertools, iproduct};

use super::encoder::Encoder;
use super::{Clauses, Literal};
use crate::error::Result;
use crate::model::Step;

/// At one level: for each step, those with which it has a variable, ascending.
type Graph = BTreeMap<Step, Vec<(Step, Literal)>>;

/// Quadruples pay on small hard instances, and there are too many of them in others.
const MOST_QUADRUPLES: usize = 400_000;
const MOST_UNITS: usize = 4096;
const MOST_STEPS: usize = 256;

impl Encoder<'_> {
    pub(super) fn add_implied(&mut self) -> Result<()> {
        let mut graphs: BTreeMap<Option<usize>, Graph> = BTreeMap::new();
        for (level, s, t, variable) in self.pairs.variables() {
            let graph = graphs.entry(level).or_default();
            graph.entry(s).or_default().push((t, variable));
            graph.entry(t).or_default().push((s, variable));
        }
        graphs.iter().try_for_each(|(&level, graph)| {
            self.add_triples(level, graph)?;
            self.add_quadruples(level, graph)
        })
    }

    fn add_triples(&mut self, level: Option<usize>, graph: &Graph) -> Result<()> {
        // Wide scopes have cubically many triples, which would swamp the rest.
        let mut allowance = 100_000 + self.formula.len();
        for (&middle, around) in graph {
            let Some(left) = allowance.checked_sub(around.len().pow(2) / 2) else { continue };
            allowance = left;
            for [&(s, a), &(t, b)] in around.iter().array_combinations() {
                if !self.can_share(level, &[middle, s, t])? {
                    self.clause([-a, -b])?;
                } else if let Some(ends) = self.pairs.variable(level, s, t) {
                    self.clause([-a, -b, ends])?;
                }
            }
        }
        Ok(())
    }

    /// Adds what the triples do not give already.
    fn add_quadruples(&mut self, level: Option<usize>, graph: &Graph) -> Result<()> {
        let (steps, users) = (self.problem.steps, self.problem.users());
        let quadruples = graph.values().map(|around| around.len().pow(3)).sum::<usize>();
        if steps > MOST_STEPS || users > MOST_UNITS || quadruples > MOST_QUADRUPLES {
            return Ok(());
        }
        let mut units = vec![FixedBitSet::with_capacity(users); steps];
        let mut shares = vec![FixedBitSet::with_capacity(steps); steps];
        for &s in graph.keys() {
            units[s].extend(self.units(level, s)?.iter().map(|option| option.0));
            for &t in graph.keys().filter(|&&t| t != s) {
                shares[s].set(t, !self.pairs.are_separated(level, s, t));
            }
        }
        for (&s, around) in graph {
            for &(t, middle) in around {
                let common = &units[s] & &units[t];
                // The neighbours of one end that can join both, and the units of the three.
                let wings = |end: Step| {
                    let wings =
                        graph[&end].iter().filter(|wing| shares[s][wing.0] && shares[t][wing.0]);
                    let wings =
                        wings.map(|&(step, variable)| (step, variable, &common & &units[step]));
                    wings.filter(|wing| !wing.2.is_clear()).collect_vec()
                };
                let (near, far) = (wings(s), if s < t { wings(t) } else { Vec::new() });
                let stars = near.iter().filter(|wing| wing.0 > t).array_combinations();
                for [a, b] in stars.filter(|[a, b]| shares[a.0][b.0] && a.2.is_disjoint(&b.2)) {
                    self.clause([-middle, -a.1, -b.1])?;
                }
                let is_new =
                    |wing: &&(Step, _, _), end| self.pairs.variable(level, wing.0, end).is_none();
                let near = near.iter().filter(|wing| is_new(wing, t)).collect_vec();
                let far = far.iter().filter(|wing| is_new(wing, s)).collect_vec();
                for (a, b) in iproduct!(near, far) {
                    if !shares[a.0][b.0] || a.2.is_disjoint(&b.2) {
                        self.clause([-middle, -a.1, -b.1])?;
                    } else if let Some(ends) = self.pairs.variable(level, a.0, b.0) {
                        self.clause([-middle, -a.1, -b.1, ends])?;
                    }
                }
            }
        }
        Ok(())
    }
}
