//! Penalties on rules that a flow or several performers turn into several constraints each. Such a rule is
//! paid for once, however many of them are broken.
//!
//! They are left out until a plan breaks one. Then it is either kept, or paid for and forgotten.

use std::collections::BTreeMap;

use itertools::Itertools;

use super::search::Found;
use crate::error::{Error, Result};
use crate::model::{Bill, Costs, Instance, Penalty, Price};
use crate::solve::Solver;

/// The positions of the constraints of each rule that has several, and a penalty above 0.
pub(super) fn priced_groups(instance: &Instance, costs: &Costs) -> Vec<Vec<usize>> {
    let priced = costs
        .penalties
        .iter()
        .filter(|own| instance.unfolding.is_some() && *own.1 != Penalty::Once(0));
    let by_rule = priced.map(|own| *own.0).chunk_by(|&at| instance.written_position(at));
    by_rule
        .into_iter()
        .map(|(_, group)| group.collect_vec())
        .filter(|group| group.len() > 1)
        .collect()
}

pub(super) fn not_paid_once(instance: &Instance, group: &[usize]) -> Error {
    let rule = &instance.problem.constraints[group[0]];
    Error::Unsupported(format!(
        "{rule} stands for several, on different routes or performers. Only a plain optimize takes a penalty on it, and only one number"
    ))
}

impl Solver<'_> {
    /// Also returns costs by which the plan pays for each broken rule once.
    pub(super) fn least_cost_by_rules(
        &mut self,
        instance: &Instance,
        costs: &Costs,
    ) -> Result<(Found, Costs)> {
        let groups = priced_groups(instance, costs);
        let price = |group: &Vec<usize>| match costs.penalties[&group[0]] {
            Penalty::Once(price) => Ok(price),
            Penalty::Graded(_) => Err(not_paid_once(instance, group)),
        };
        let prices: Vec<Price> = groups.iter().map(price).try_collect()?;
        let mut free = costs.clone();
        free.penalties.extend(groups.iter().flatten().map(|&at| (at, Penalty::Once(0))));
        // Each has a lower bound, and says of some groups whether they are kept.
        let (mut pending, mut best) =
            (vec![(0, BTreeMap::<usize, bool>::new())], None::<(Price, Vec<_>, Costs)>);
        let mut lower = Price::MAX;
        while let Some((bound, decided)) = pending.pop() {
            if best.as_ref().is_some_and(|best| bound >= best.0) {
                continue;
            }
            let mut own = free.clone();
            decided
                .iter()
                .filter(|own| *own.1)
                .flat_map(|own| &groups[*own.0])
                .for_each(|at| _ = own.penalties.remove(at));
            let paid: Price = decided.iter().filter(|own| !own.1).map(|own| prices[*own.0]).sum();
            let found = self.least_cost(instance, &own)?;
            let Found::Plan { users, cost, lower: least } = found else {
                lower = if matches!(found, Found::Nothing) { lower.min(bound) } else { lower };
                continue;
            };
            let broken = Bill::of(instance, &own, &users).map_or(Vec::new(), |bill| bill.violated);
            let (mut billed, mut total, mut undecided) = (free.clone(), cost, None);
            for (number, group) in groups.iter().enumerate() {
                if let Some(&at) = group.iter().find(|&&at| broken.iter().any(|own| own.0 == at)) {
                    billed.penalties.insert(at, Penalty::Once(prices[number]));
                    total += prices[number];
                    undecided = undecided.or((!decided.contains_key(&number)).then_some(number));
                }
            }
            if best.as_ref().is_none_or(|best| total < best.0) {
                best = Some((total, users, billed));
            }
            match undecided.filter(|_| least == cost) {
                Some(number) => pending.extend([false, true].map(|is_kept| {
                    let bound = least + paid + if is_kept { 0 } else { prices[number] };
                    (bound, decided.clone().into_iter().chain([(number, is_kept)]).collect())
                })),
                None => lower = lower.min(bound.max(least + paid)),
            }
        }
        Ok(match best {
            Some((cost, users, billed)) => {
                (Found::Plan { users, cost, lower: lower.min(cost) }, billed)
            }
            None => (if lower == Price::MAX { Found::NoPlan } else { Found::Nothing }, free),
        })
    }
}
