//! All that can happen in a flow, as an explicit graph.

use std::collections::{BTreeSet, HashSet};
use std::hash::Hash;

use indexmap::IndexSet;

use crate::flow::tokens::Net;
use crate::model::{Instance, Step};

/// A flow with more states is too large to play out.
const MOST_STATES: usize = 600;

pub(crate) type State = usize;
pub(crate) type Route = BTreeSet<Step>;

/// Performs a step, or is silent, as a choice is.
#[derive(Clone)]
pub(crate) struct Move<S> {
    pub(crate) step: Option<Step>,
    pub(crate) after: S,
}

/// A run starts in [`Self::START`], and ends in a state that has no move.
#[derive(Clone)]
pub(crate) struct Moves {
    by_state: Vec<Vec<Move<State>>>,
}

/// What can happen next, once silent moves are passed over.
pub(crate) struct Outlook {
    /// Each step that can come, with the state after it.
    pub(crate) steps: Vec<(Step, State)>,
    pub(crate) can_end: bool,
}

impl Moves {
    pub(crate) const START: State = 0;

    /// `None` if there are too many states.
    pub(crate) fn explore<S: Hash + Eq>(
        start: S,
        moves_of: impl Fn(&S) -> Vec<Move<S>>,
    ) -> Option<Self> {
        let mut states = IndexSet::from([start]);
        let mut by_state = Vec::new();
        while let Some(state) = states.get_index(by_state.len()) {
            let mut moves = Vec::new();
            for Move { step, after } in moves_of(state) {
                let (after, _) = states.insert_full(after);
                moves.push(Move { step, after });
            }
            by_state.push(moves);
            if states.len() > MOST_STATES {
                return None;
            }
        }
        Some(Self { by_state })
    }

    /// By the product's own token game, for models that have no other meaning at hand.
    pub(crate) fn of_tokens(instance: &Instance) -> Option<Self> {
        let net = Net::new(instance.one_plan_or_stricter().flow()?.clone());
        Self::explore(net.start(), |marking| {
            let firings =
                net.enabled(marking).into_iter().flat_map(|node| net.fire(marking, node).unwrap());
            firings.map(|(firing, after)| Move { step: net.step(firing.node), after }).collect()
        })
    }

    /// `None` if there are too many ways to get to them.
    pub(crate) fn routes(&self) -> Option<BTreeSet<Route>> {
        let mut pending = vec![(Self::START, Route::new())];
        let mut seen = HashSet::new();
        let mut routes = BTreeSet::new();
        while let Some((state, ran)) = pending.pop() {
            for &Move { step, after } in &self.by_state[state] {
                let next = (after, ran.iter().copied().chain(step).collect::<Route>());
                if seen.insert(next.clone()) {
                    pending.push(next);
                }
            }
            if self.by_state[state].is_empty() {
                routes.insert(ran);
            }
            if seen.len() >= MOST_STATES {
                return None;
            }
        }
        Some(routes)
    }

    /// From any of some states. The steps that `is_silent` accepts are passed over too.
    pub(crate) fn outlook(&self, states: Vec<State>, is_silent: impl Fn(Step) -> bool) -> Outlook {
        let mut seen: HashSet<State> = states.iter().copied().collect();
        let mut pending = states;
        let mut outlook = Outlook { steps: Vec::new(), can_end: false };
        while let Some(state) = pending.pop() {
            outlook.can_end |= self.by_state[state].is_empty();
            for &Move { step, after } in &self.by_state[state] {
                match step.filter(|&step| !is_silent(step)) {
                    Some(step) => outlook.steps.push((step, after)),
                    None => pending.extend(seen.insert(after).then_some(after)),
                }
            }
        }
        outlook
    }
}
