//! The walk through the tree. Each choice works on a copy of its node, so nothing is ever taken back.

use super::node::{Graph, Node};
use crate::budget::{Budget, Effort};
use crate::engine::mask::Mask;
use crate::engine::violation::Gauge;
use crate::engine::{Search, SearchStatistics, Status, Tally};
use crate::error::{Error, Result};
use crate::model::Problem;
use crate::tuning::Tuning;

/// A node that is still to be searched, apart from its users' sets.
#[derive(Clone, Copy)]
struct Branch<const W: usize> {
    open: Mask<W>,
    /// The part of the whole tree that it is taken to be (Knuth 1975).
    part: f64,
}

/// How far the search had come at some time.
#[derive(Clone, Copy, Default)]
struct Milestone {
    spent: Effort,
    done: f64,
}

pub(super) struct Tree<'a, const W: usize> {
    problem: &'a Problem,
    graph: Graph<W>,
    /// The last one is searched next.
    branches: Vec<Branch<W>>,
    /// By branch and user: the steps that the user may still get.
    steps_of: Vec<Mask<W>>,
    dead_ends: u64,
    /// The part of the tree that has no plan.
    done: f64,
    /// The last two, the older first. A new one is set each time the effort has doubled.
    milestones: [Milestone; 2],
}

enum Walk {
    Paused,
    Coloured,
    Exhausted,
}

impl<'a, const W: usize> Tree<'a, W> {
    pub(super) fn new(problem: &'a Problem, tuning: &Tuning) -> Self {
        let steps_of = (0..problem.users()).map(|user| Mask::of(problem.rights.steps_of(user)));
        Self {
            problem,
            graph: Graph::new(problem, tuning),
            branches: vec![Branch { open: Mask::of(0..problem.steps), part: 1.0 }],
            steps_of: steps_of.collect(),
            dead_ends: 0,
            done: 0.0,
            milestones: Default::default(),
        }
    }
}

impl<const W: usize> Search for Tree<'_, W> {
    fn advance(&mut self, effort: Effort, budget: &Budget) -> Result<Status> {
        let (spent, dead_ends) = (self.spent(), self.dead_ends);
        match walk(self, 1000 * effort.clamp(1, 1000) as usize) {
            Walk::Exhausted => Ok(Status::Refuted),
            Walk::Coloured if Gauge::new(self.problem).is_kept_by(&self.graph.plan) => {
                Ok(Status::Plan(self.graph.plan.clone()))
            }
            Walk::Coloured => Err(Error::GaveUp(
                "the separations alone leave a plan, and the colouring search sees no other constraint".into(),
            )),
            Walk::Paused => {
                if self.spent() >= 2 * self.milestones[1].spent {
                    let now = Milestone { spent: self.spent(), done: self.done };
                    self.milestones = [self.milestones[1], now];
                }
                budget.spend(self.dead_ends - dead_ends, self.spent() - spent)?;
                Ok(Status::Paused)
            }
        }
    }

    fn spent(&self) -> Effort {
        (self.graph.work / 1000) as Effort
    }

    /// It goes by its recent pace, since a lucky start says little.
    fn effort_left(&self) -> Option<f64> {
        let [since, _] = self.milestones;
        let pace = (self.done - since.done) / (self.spent() - since.spent).max(1) as f64;
        (pace > 0.0).then(|| (1.0 - self.done).max(0.0) / pace)
    }

    fn report(&self, tally: &mut Tally) {
        let (effort, conflicts) = (self.spent(), self.dead_ends);
        SearchStatistics { name: "colouring".into(), effort, conflicts, ..Default::default() }
            .add_to(&mut tally.searches);
        tally.conflicts += conflicts;
    }
}

/// All that this calls is inlined, so that it is compiled once for each set of instructions.
#[cfg_attr(
    not(debug_assertions),
    multiversion::multiversion(targets("x86_64+avx2+bmi1+bmi2+popcnt"))
)]
fn walk<const W: usize>(tree: &mut Tree<'_, W>, work: usize) -> Walk {
    let Tree { problem, graph, branches, steps_of, .. } = tree;
    let pause = graph.work + work;
    while graph.work < pause {
        let Some(branch) = branches.last_mut() else { return Walk::Exhausted };
        let start = steps_of.len() - problem.users();
        let mut node = Node { open: &mut branch.open, steps_of: &mut steps_of[start..] };
        let Some(ladder) = node.propagate(graph) else {
            tree.dead_ends += 1;
            tree.done += branch.part;
            branches.pop();
            steps_of.truncate(start);
            continue;
        };
        let Some(choice) = node.choose(&ladder, graph) else { return Walk::Coloured };
        let part = branch.part * node.part_below(choice);
        let mut below = Branch { open: branch.open, part };
        branch.part -= part;
        steps_of.extend_from_within(start..);
        let (without_it, with_it) = steps_of[start..].split_at_mut(problem.users());
        Node { open: &mut branch.open, steps_of: without_it }.rule_out(choice);
        Node { open: &mut below.open, steps_of: with_it }.give(choice, graph);
        branches.push(below);
        graph.work += 30 + (2 + W) * problem.users();
    }
    Walk::Paused
}
