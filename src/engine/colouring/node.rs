//! One node of the tree: for each user, the set of steps that the user may still get.
//!
//! With the sets kept that way round, giving a step to a user changes one set. And a few operations on
//! each set tell, for all steps at once, which have no user left, or one, two or three.

use crate::engine::mask::Mask;
use crate::model::{Kind, NOBODY, Problem, Step, User};
use crate::tuning::Tuning;

/// The separations, and what the search keeps beside its nodes.
pub(super) struct Graph<const W: usize> {
    /// By step: the steps that it is separated from.
    neighbours: Vec<Mask<W>>,
    /// By step: the last user that it was given.
    pub(super) plan: Vec<User>,
    forcing_weight: usize,
    narrowing_weight: usize,
    /// In about nanoseconds.
    pub(super) work: usize,
}

pub(super) struct Node<'a, const W: usize> {
    /// The steps that have no user yet.
    pub(super) open: &'a mut Mask<W>,
    /// By user. After `propagate`, these have only open steps.
    pub(super) steps_of: &'a mut [Mask<W>],
}

/// At position i, the open steps that have more than i users left.
pub(super) type Ladder<const W: usize> = [Mask<W>; 5];

#[derive(Clone, Copy)]
pub(super) struct Choice {
    pub(super) step: Step,
    pub(super) user: User,
}

impl<const W: usize> Graph<W> {
    /// Steps that need different units need different users too, so every level counts.
    pub(super) fn new(problem: &Problem, tuning: &Tuning) -> Self {
        let mut neighbours = vec![Mask::EMPTY; problem.steps];
        let mut work = 5 * problem.constraints.len() + 2 * problem.rights.pairs();
        for constraint in problem.constraints.iter().filter(|rule| rule.kind == Kind::Separation) {
            let scope = Mask::of(constraint.steps.iter().copied());
            for &step in &constraint.steps {
                neighbours[step] |= scope;
                neighbours[step].remove(step);
            }
            work += (5 + W) * constraint.steps.len();
        }
        Self {
            neighbours,
            plan: vec![NOBODY; problem.steps],
            forcing_weight: tuning.colouring_forcing as usize,
            narrowing_weight: tuning.colouring_narrowing as usize,
            work,
        }
    }
}

impl<const W: usize> Node<'_, W> {
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn give(&mut self, Choice { step, user }: Choice, graph: &mut Graph<W>) {
        graph.plan[step] = user;
        self.open.remove(step);
        self.steps_of[user] = self.steps_of[user].without(graph.neighbours[step]);
    }

    /// Rules out a choice, and the same for each user who has just the same steps left. A plan with one
    /// of those would give a plan with the choice, by swapping the open steps of the two users.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn rule_out(&mut self, Choice { step, user }: Choice) {
        let steps = self.steps_of[user];
        for theirs in self.steps_of.iter_mut().filter(|theirs| **theirs == steps) {
            theirs.remove(step);
        }
    }

    /// The part of this node's tree that is taken to lie below a choice.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn part_below(&self, Choice { step, user }: Choice) -> f64 {
        // Users who are alike mostly stand side by side, and count as one.
        let mut last = self.steps_of[user];
        let mut ways = 1;
        for &steps in self.steps_of.iter().filter(|steps| steps.contains(step)) {
            ways += usize::from(steps != last && steps != self.steps_of[user]);
            last = steps;
        }
        1.0 / ways as f64
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn count_users(&mut self) -> Ladder<W> {
        let open = *self.open;
        let mut ladder = [Mask::EMPTY; 5];
        for steps in self.steps_of.iter_mut() {
            *steps = *steps & open;
            for rung in (1..ladder.len()).rev() {
                ladder[rung] |= ladder[rung - 1] & *steps;
            }
            ladder[0] |= *steps;
        }
        ladder
    }

    /// Gives each step that has one user left to that user, until none has. `None` at a dead end.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn propagate(&mut self, graph: &mut Graph<W>) -> Option<Ladder<W>> {
        loop {
            graph.work += 25 + (3 + W) * self.steps_of.len();
            let ladder = self.count_users();
            if ladder[0] != *self.open {
                return None;
            }
            let forced = ladder[0].without(ladder[1]);
            if forced.is_empty() {
                return Some(ladder);
            }
            for (user, steps) in self.steps_of.iter_mut().enumerate() {
                let given = *steps & forced;
                let mut barred = Mask::EMPTY;
                for step in given.iter() {
                    graph.plan[step] = user;
                    barred |= graph.neighbours[step];
                    graph.work += 8 + W;
                }
                if barred.meets(&given) {
                    return None;
                }
                *steps = steps.without(barred);
            }
            *self.open = self.open.without(forced);
        }
    }

    /// Among the steps with fewest users, the one that narrows most other steps whoever gets it, and its
    /// user who narrows least. This refines the rule of Sewell (1996). `None` if no step is open.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn choose(&self, ladder: &Ladder<W>, graph: &mut Graph<W>) -> Option<Choice> {
        let [with_two, with_three, with_four] =
            [1, 2, 3].map(|rung| ladder[rung].without(ladder[rung + 1]));
        let groups = [with_two, with_three, with_four, *self.open];
        let candidates = groups.into_iter().find(|steps| !steps.is_empty())?;
        let mut best = None;
        let mut least_size = f32::INFINITY;
        for step in candidates.iter() {
            // A choice's subtree is taken to shrink in proportion to the harm that it does.
            let mut size = 0.0;
            let (mut least_harm, mut gentlest) = (usize::MAX, NOBODY);
            for (user, steps) in self.steps_of.iter().enumerate() {
                if !steps.contains(step) {
                    continue;
                }
                let narrowed = *steps & graph.neighbours[step];
                let harm = narrowed.len()
                    + graph.forcing_weight * (narrowed & with_two).len()
                    + graph.narrowing_weight * (narrowed & with_three).len();
                size += 1.0 / (1 + harm) as f32;
                if harm < least_harm {
                    (least_harm, gentlest) = (harm, user);
                }
                graph.work += 3 + W;
            }
            graph.work += 8 + self.steps_of.len();
            if size < least_size {
                least_size = size;
                best = Some(Choice { step, user: gentlest });
            }
        }
        best
    }
}
