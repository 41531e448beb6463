//! The fewest items that are enough, where a test says what is enough and more items never hurt.
//!
//! Each set that fails the test gives a *core*: items of which one more is needed. The smallest set that
//! has an item of each core is tested next. This is known as the method of implicit hitting sets.

use std::collections::VecDeque;

use itertools::Itertools;

use super::Found;
use crate::error::Result;
use crate::model::{Costs, Instance, Problem, Rights, as_set};
use crate::solve::{Options, Solver};

/// The best set so far. No set that is enough has fewer items than `lower`.
#[derive(Clone)]
pub(crate) struct Fewest<T> {
    pub(crate) best: Vec<T>,
    pub(crate) lower: usize,
}

pub(crate) trait Test<T>: FnMut(&[T], &mut Solver<'_>) -> Result<bool> {}
impl<T, F: FnMut(&[T], &mut Solver<'_>) -> Result<bool>> Test<T> for F {}

/// Some items that are enough and of which none can be spared, or `None` if not even all are enough.
/// They come from as near the front of the list as can be.
pub(crate) fn some_that_are_enough<T: Copy>(
    mut ranked: &[T],
    solver: &mut Solver<'_>,
    mut is_enough: impl Test<T>,
) -> Result<Option<Vec<T>>> {
    let mut chosen = Vec::new();
    while !is_enough(&chosen, solver)? {
        // Finds the shortest front of the list that is enough with the chosen. Its last item is needed.
        let (mut too_short, mut long_enough) = (0, ranked.len().min(1));
        while !is_enough(&[&chosen, &ranked[..long_enough]].concat(), solver)? {
            if long_enough == ranked.len() {
                return Ok(None);
            }
            (too_short, long_enough) = (long_enough, ranked.len().min(16 * long_enough));
        }
        while long_enough - too_short > 1 {
            let middle = too_short.midpoint(long_enough);
            match is_enough(&[&chosen, &ranked[..middle]].concat(), solver)? {
                true => long_enough = middle,
                false => too_short = middle,
            }
        }
        chosen.push(ranked[long_enough - 1]);
        ranked = &ranked[..long_enough - 1];
    }
    chosen.reverse();
    Ok(Some(chosen))
}

/// The positions of the items that are left once as many as can be have been added to some that are not enough.
fn core<T: Copy>(
    items: &[T],
    picked: &[usize],
    solver: &mut Solver<'_>,
    is_enough: &mut impl Test<T>,
) -> Result<Vec<usize>> {
    /// A core that is larger than need be is still one.
    const MOST_TESTS: usize = 200;
    let mut too_few = picked.iter().map(|&position| items[position]).collect_vec();
    let others = (0..items.len()).filter(|position| !picked.contains(position)).collect_vec();
    let mut blocks = VecDeque::from([&others[..]]);
    let mut core = Vec::new();
    for _ in 0..MOST_TESTS {
        let Some(block) = blocks.pop_front() else { break };
        let before = too_few.len();
        too_few.extend(block.iter().map(|&position| items[position]));
        if is_enough(&too_few, solver)? {
            too_few.truncate(before);
            match block.split_at(block.len() / 2) {
                ([], last) => core.extend_from_slice(last),
                (first, second) => blocks.extend([first, second]),
            }
        }
    }
    core.extend(blocks.into_iter().flatten());
    Ok(core)
}

/// The fewest positions among which each core has one. That is the plan with the fewest users, if a core
/// is a step that its items may perform.
fn hitting_set(cores: &[Vec<usize>], solver: &Solver<'_>) -> Result<Vec<usize>> {
    let members = cores
        .iter()
        .enumerate()
        .flat_map(|(core, items)| items.iter().map(move |&item| (item, core)));
    let by_item = members.into_group_map().into_iter().sorted();
    let (items, rights): (Vec<usize>, Vec<_>) =
        by_item.unique_by(|(_, cores)| cores.clone()).unzip();
    let instance =
        Instance::numbered(Problem::new(cores.len(), Rights::from_lists(rights), Vec::new()));
    let costs =
        Costs { fees: (0..items.len()).map(|user| (user, 1)).collect(), ..Costs::default() };
    let options = Options::new();
    let mut optimizer = Solver { budget: solver.budget.clone(), ..Solver::new(&options) };
    match optimizer.least_cost(instance.one_plan()?, &costs)? {
        Found::Plan { users, cost, lower } if cost == lower => {
            Ok(as_set(users.iter().map(|&user| items[user])))
        }
        _ => Err(solver.budget.cause_of_a_stop()),
    }
}

impl<T: Copy> Fewest<T> {
    pub(crate) fn is_final(&self) -> bool {
        self.lower >= self.best.len()
    }

    /// Narrows the bounds until they meet, or until the lower one is `high_enough`. They hold at any time.
    pub(crate) fn improve(
        &mut self,
        items: &[T],
        high_enough: usize,
        solver: &mut Solver<'_>,
        mut is_enough: impl Test<T>,
    ) -> Result<()> {
        let (mut cores, mut picked) = (Vec::new(), Vec::new());
        while self.lower < self.best.len().min(high_enough) {
            let tried = picked.iter().map(|&position| items[position]).collect_vec();
            if is_enough(&tried, solver)? {
                (self.lower, self.best) = (tried.len(), tried);
            } else {
                cores.push(core(items, &picked, solver, &mut is_enough)?);
                picked = hitting_set(&cores, solver)?;
                self.lower = self.lower.max(picked.len());
            }
        }
        Ok(())
    }
}
