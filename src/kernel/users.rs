//! Drops the users for whom there are enough stand-ins.
//!
//! If no component has more than k steps, none has more than k users in a plan. So of k kept users
//! who are like a dropped one and have all that user's rights, one is idle there and can take over.

use std::cell::LazyCell;
use std::cmp::Reverse;

use rustc_hash::FxHashMap;

use super::{Kernel, Refuted};
use crate::model::{Problem, Step, User};

/// Stand-ins with more rights are sought only among this many times 64 users of a class, those
/// with the most rights. That keeps the rule linear.
const PANEL_WORDS: usize = 16;

pub(super) fn apply(kernel: &mut Kernel) -> Result<bool, Refuted> {
    let problem = &kernel.problem;
    let mut kept: Vec<User> =
        (0..problem.users()).filter(|&user| !problem.rights.of(user).is_empty()).collect();
    let largest = problem.linked_steps().sizes().into_iter().max().unwrap_or(0);
    if kept.len() > largest {
        let (alike, rights) = (problem.likeness(), LazyCell::new(|| problem.rights.level()));
        let mut sizes = vec![0; alike.units()];
        kept.iter().for_each(|&user| sizes[alike.unit(user)] += 1);
        let mut twins = FxHashMap::default();
        let mut classes: FxHashMap<usize, Vec<User>> = FxHashMap::default();
        for user in kept.extract_if(.., |&mut user| sizes[alike.unit(user)] > largest) {
            let seen =
                twins.entry((alike.unit(user) as u32, rights.unit(user) as u32)).or_insert(0);
            *seen += 1;
            if *seen <= largest {
                classes.entry(alike.unit(user)).or_default().push(user);
            }
        }
        kept.extend(
            classes.into_values().flat_map(|class| without_outranked(problem, class, largest)),
        );
        kept.sort_unstable();
    }
    if kept.len() == problem.users() {
        return Ok(false);
    }
    let steps: Vec<Step> = (0..problem.steps).collect();
    let constraints = std::mem::take(&mut kernel.problem.constraints);
    kernel.keep(&steps, &kept, constraints);
    Ok(true)
}

/// Drops the users of one class whose rights `k` earlier ones all have.
fn without_outranked(problem: &Problem, mut class: Vec<User>, k: usize) -> Vec<User> {
    if class.len() <= k || problem.steps > 64 * PANEL_WORDS {
        return class;
    }
    class.sort_by_key(|&user| Reverse(problem.rights.of(user).len()));
    let mut panel = vec![[0_u64; PANEL_WORDS]; problem.steps];
    let mut seats = 0;
    class.retain(|&user| {
        let mut able = [u64::MAX; PANEL_WORDS];
        for step in problem.rights.steps_of(user) {
            able.iter_mut().zip(&panel[step]).for_each(|(able, holders)| *able &= holders);
        }
        let needed = (able.iter().map(|word| word.count_ones()).sum::<u32>() as usize) < k;
        if needed && seats < 64 * PANEL_WORDS {
            problem
                .rights
                .steps_of(user)
                .for_each(|step| panel[step][seats / 64] |= 1 << (seats % 64));
            seats += 1;
        }
        needed
    });
    class
}
