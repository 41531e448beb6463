//! The limits that the bound knows. A limit has a *row* for each user or unit: a weighted sum over
//! pairs of step and user, and the most that it can be in a plan.
//!
//! There are far too many rows to list, so one is made only when a spread exceeds it.

use std::ops::Range;
use std::sync::Arc;

use rustc_hash::FxHashSet;

use crate::kernel::cliques::Graph;
use crate::model::{Constraint, Kind, Lists, Problem, Step, User, Weight, as_set};

/// A row is made once a spread exceeds it by this much.
const LEAST_EXCESS: f32 = 1e-3;

/// The work that one scan may spend on finding cliques, beyond this many times that of the rest.
const CLIQUE_WORK: usize = 1_000_000;
const CLIQUE_SHARE: usize = 10;

/// So many of the weights of a workload's steps are tried as divisors.
const MOST_DIVISORS: usize = 3;

/// Why a row holds. A `constraint` is a position in the problem.
///
/// With a `divisor`, the weights and the limit are divided by it and rounded down. For example, steps that
/// weigh 3 each fit twice into 8, although their fractions would fit more often.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Limit {
    /// These steps, which ascend, need different users, or different units of the level.
    Apart {
        level: Option<usize>,
        steps: Arc<[Step]>,
    },
    Counting {
        constraint: usize,
        divisor: Weight,
    },
    Capacity {
        constraint: usize,
        divisor: Weight,
    },
}

impl Limit {
    pub(crate) fn level(&self, problem: &Problem) -> Option<usize> {
        match *self {
            Self::Apart { level, .. } => level,
            Self::Counting { constraint, .. } => problem.constraints[constraint].level,
            Self::Capacity { .. } => None,
        }
    }

    /// The most that each of its rows can be.
    pub(crate) fn room(&self, problem: &Problem) -> Weight {
        match *self {
            Self::Apart { .. } => 1,
            Self::Counting { constraint, divisor } | Self::Capacity { constraint, divisor } => {
                most_load(&problem.constraints[constraint]).unwrap_or(Weight::MAX) / divisor
            }
        }
    }

    /// The steps that it counts, each with how often.
    pub(crate) fn terms(&self, problem: &Problem) -> Vec<(Step, u32)> {
        let (constraint, divisor) = match *self {
            Self::Apart { ref steps, .. } => return steps.iter().map(|&step| (step, 1)).collect(),
            Self::Counting { constraint, divisor } | Self::Capacity { constraint, divisor } => {
                (&problem.constraints[constraint], divisor)
            }
        };
        // To count a step less often than it weighs is weaker, but right too.
        let term =
            |step| (step, u32::try_from(constraint.weight(step) / divisor).unwrap_or(u32::MAX));
        problem.reach(constraint).into_iter().map(term).filter(|&(_, times)| times > 0).collect()
    }
}

fn most_load(constraint: &Constraint) -> Option<Weight> {
    match constraint.kind {
        Kind::Counting { max, .. } => Some(max),
        Kind::Capacity { limit, .. } => Some(limit),
        _ => None,
    }
}

/// A limit, for one user or unit.
#[derive(Clone, Debug)]
pub(super) struct Row {
    pub(super) limit: Limit,
    pub(super) value: usize,
    pub(super) room: Weight,
    /// Its places among the [`Rows::entries`].
    pub(super) entries: Range<usize>,
}

/// A pair of step and user in a row, and how often it counts there.
#[derive(Clone, Copy)]
pub(super) struct Entry {
    pub(super) pair: u32,
    pub(super) times: u32,
}

/// A limit that each scan looks at.
#[derive(Clone)]
struct Watched {
    limit: Limit,
    terms: Arc<[(Step, u32)]>,
}

pub(super) struct LevelGraph {
    pub(super) level: Option<usize>,
    pub(super) graph: Graph,
    /// How many users or units may have one of its steps.
    pub(super) values: usize,
    /// Where the next scan starts to look for cliques.
    pub(super) next_value: usize,
}

pub(super) struct Rows<'a> {
    pub(super) problem: &'a Problem,
    /// By step: the numbers of its pairs. By pair: its user, which ascend within a step.
    starts: Vec<usize>,
    pub(super) users: Vec<u32>,
    pub(super) all: Vec<Row>,
    pub(super) entries: Vec<Entry>,
    pub(super) graphs: Vec<LevelGraph>,
    watched: Vec<Watched>,
    /// The cliques that are watched, and each row as its limit's position there and its value.
    cliques: FxHashSet<Limit>,
    made: FxHashSet<[usize; 2]>,
    /// In about nanoseconds.
    pub(super) work: usize,
}

impl<'a> Rows<'a> {
    pub(super) fn new(problem: &'a Problem, choices: Lists) -> Self {
        let choices = choices.into_sets();
        let mut rows = Self {
            problem,
            starts: vec![0],
            users: Vec::new(),
            all: Vec::new(),
            entries: Vec::new(),
            graphs: Vec::new(),
            watched: Vec::new(),
            cliques: FxHashSet::default(),
            made: FxHashSet::default(),
            work: 0,
        };
        for step in 0..problem.steps {
            rows.users.extend(choices.get(step));
            rows.starts.push(rows.users.len());
        }
        rows.work = 10 * rows.users.len() + 50 * problem.constraints.len();
        for (position, constraint) in problem.constraints.iter().enumerate() {
            rows.watch_constraint(position, constraint);
        }
        let separations = problem.constraints.iter().filter(|rule| rule.kind == Kind::Separation);
        for level in as_set(separations.flat_map(|separation| [None, separation.level])) {
            let graph = Graph::of(problem, level);
            let mut is_used = vec![false; problem.users()];
            for step in (0..problem.steps).filter(|&step| graph.degree(step) > 0) {
                rows.work += 15 * graph.degree(step) + rows.pairs(step).len();
                for pair in rows.pairs(step) {
                    is_used[rows.value(level, pair)] = true;
                }
            }
            let values = is_used.into_iter().filter(|&is_used| is_used).count();
            rows.graphs.push(LevelGraph { level, graph, values, next_value: 0 });
        }
        rows
    }

    pub(super) fn pairs(&self, step: Step) -> Range<usize> {
        self.starts[step]..self.starts[step + 1]
    }

    /// A pair's user, or that user's unit.
    pub(super) fn value(&self, level: Option<usize>, pair: usize) -> usize {
        self.problem.unit(level, self.users[pair] as User)
    }

    /// The pairs of a step that have a user, or a user of a unit.
    pub(super) fn pairs_with(
        &self,
        step: Step,
        level: Option<usize>,
        value: usize,
    ) -> impl Iterator<Item = usize> {
        let mut pairs = self.pairs(step);
        if level.is_none() {
            pairs.start +=
                self.users[pairs.clone()].partition_point(|&user| (user as User) < value);
            pairs.end = pairs.end.min(pairs.start + 1);
        }
        pairs.filter(move |&pair| self.value(level, pair) == value)
    }

    fn watch_constraint(&mut self, position: usize, constraint: &Constraint) {
        // A separation of two steps is found again when cliques are sought.
        if constraint.kind == Kind::Separation && constraint.steps.len() > 2 {
            self.watch_clique(constraint.level, constraint.steps.clone());
        }
        let Some(most) = most_load(constraint) else { return };
        let weights = constraint.weights.iter().map(|&(_, weight)| weight);
        // A certificate has no larger numbers.
        let divisors =
            as_set(weights.filter(|&weight| weight <= u32::MAX.into() && most % weight > 0));
        for divisor in [1].into_iter().chain(divisors.into_iter().take(MOST_DIVISORS)) {
            self.watch(match constraint.capped_user() {
                Some(_) => Limit::Capacity { constraint: position, divisor },
                None => Limit::Counting { constraint: position, divisor },
            });
        }
    }

    pub(super) fn watch_clique(&mut self, level: Option<usize>, steps: Vec<Step>) {
        let limit = Limit::Apart { level, steps: as_set(steps).into() };
        if self.cliques.insert(limit.clone()) {
            self.watch(limit);
        }
    }

    fn watch(&mut self, limit: Limit) {
        let terms = limit.terms(self.problem);
        self.work += 100 + 10 * terms.len();
        self.watched.push(Watched { limit, terms: terms.into() });
    }

    /// Makes the rows that the `shares` of the pairs exceed, or would if their limits were lower by the
    /// `margin`. Says whether there were any.
    pub(super) fn add_exceeded(&mut self, shares: &[f32], margin: f32) -> bool {
        let (rows, work) = (self.all.len(), self.work);
        let limits = self.watched.len();
        self.scan(0..limits, shares, margin);
        let allowed = CLIQUE_WORK + CLIQUE_SHARE * (self.work - work);
        for index in 0..self.graphs.len() {
            self.seek_cliques(index, shares, 1.0 - margin + LEAST_EXCESS, allowed);
        }
        self.scan(limits..self.watched.len(), shares, margin);
        self.all.len() > rows
    }

    fn scan(&mut self, limits: Range<usize>, shares: &[f32], margin: f32) {
        let mut loads = vec![0.0; self.problem.users()];
        let mut loaded = Vec::new();
        for index in limits {
            let Watched { limit, terms } = &self.watched[index];
            let level = limit.level(self.problem);
            let mut add = |pair: usize, times: u32| {
                let value = self.value(level, pair);
                let load = times as f32 * shares[pair];
                if loads[value] == 0.0 && load > 0.0 {
                    loaded.push(value);
                }
                loads[value] += load;
            };
            let mut work = 30;
            for &(step, times) in terms.iter() {
                if let Limit::Capacity { constraint, .. } = *limit {
                    let user = self.problem.constraints[constraint].capped_user().unwrap_or(0);
                    self.pairs_with(step, None, user).for_each(|pair| add(pair, times));
                    work += 12;
                } else {
                    self.pairs(step).for_each(|pair| add(pair, times));
                    work += 5 + 2 * self.pairs(step).len();
                }
            }
            self.work += work;
            let most = limit.room(self.problem) as f32 - margin + LEAST_EXCESS;
            for value in loaded.drain(..) {
                if std::mem::take(&mut loads[value]) > most && self.made.insert([index, value]) {
                    self.add_row(index, value);
                }
            }
        }
    }

    fn add_row(&mut self, index: usize, value: usize) {
        let Watched { limit, terms } = self.watched[index].clone();
        let row = self.make_row(&limit, &terms, value);
        self.all.push(row);
    }

    /// Stores the entries of a row.
    pub(super) fn make_row(&mut self, limit: &Limit, terms: &[(Step, u32)], value: usize) -> Row {
        let mut entries = std::mem::take(&mut self.entries);
        let start = entries.len();
        for &(step, times) in terms {
            let pairs = self.pairs_with(step, limit.level(self.problem), value);
            entries.extend(pairs.map(|pair| Entry { pair: pair as u32, times }));
        }
        self.work += 100 + 15 * terms.len() + 5 * (entries.len() - start);
        self.entries = entries;
        let room = limit.room(self.problem);
        Row { limit: limit.clone(), value, room, entries: start..self.entries.len() }
    }
}
