//! What an optimizer has found, once the checker has priced it.

use std::fmt;

use itertools::Itertools;

use super::found::Found;
use crate::error::{Error, Result};
use crate::model::{
    Bill, Conflicting, Costs, OnePlan, Plan, Price, User, Verdict, Workflow, shown,
};
use crate::solve::trial::Right;
use crate::solve::{Finding, Statistics};

/// A right that a plan needs, and the instance lacks. It serializes as the pair of user and step.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Grant {
    /// Who gets the right.
    pub user: String,
    /// The step.
    pub step: String,
    title: String,
}

impl Grant {
    pub(crate) fn of(written: &Workflow, Right { user, step }: Right) -> Self {
        Self {
            user: written.users.name(user).into(),
            step: written.steps.name(step).into(),
            title: written.steps.title(step).into(),
        }
    }

    pub(super) fn right(&self, written: &Workflow) -> Option<Right> {
        Some(Right { user: written.users.get(&self.user)?, step: written.steps.get(&self.step)? })
    }
}

impl fmt::Display for Grant {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "grant {} to {}", shown(&self.title), shown(&self.user))
    }
}

impl serde::Serialize for Grant {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        [&self.user, &self.step].serialize(serializer)
    }
}

/// The result of [`optimize`](crate::optimize) or [`repair`](crate::repair).
///
/// It prints as what to change, one line each, and then the plan.
#[derive(Clone, Debug, serde::Serialize)]
#[non_exhaustive]
pub struct Optimum {
    /// `Sat` if there is a plan here, `Unsat` if no plan is allowed at any price.
    pub verdict: Verdict,
    /// The plan's staffing cost plus its penalty.
    pub cost: Option<u64>,
    /// No plan costs less. `None` if there is no plan at all.
    pub lower_bound: Option<u64>,
    /// Whether the plan is known to be a cheapest one.
    pub optimal: bool,
    /// The best plan that was found.
    pub plan: Option<Plan>,
    /// The rights that it buys.
    pub granted: Vec<Grant>,
    /// From [`repair_with_alternatives`](crate::repair_with_alternatives): other rights that would do.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub alternatives: Vec<Vec<Grant>>,
    /// The positions of the constraints that it breaks, from 0.
    pub violated: Vec<usize>,
    /// The same constraints, in words.
    pub details: Vec<Conflicting>,
    /// The part of the cost that is for steps and users.
    pub staffing: Option<u64>,
    /// The part that is for broken constraints.
    pub penalty: Option<u64>,
    /// What it took.
    pub statistics: Statistics,
}

/// Fails unless the plan is allowed.
pub(super) fn checked_bill(
    one_plan: &OnePlan,
    costs: &Costs,
    users: &[User],
    author: &str,
) -> Result<Bill> {
    Bill::of(one_plan, costs, users).ok_or_else(|| {
        Error::WrongAnswer(format!("{author} gave a plan that is not allowed at any price"))
    })
}

impl Optimum {
    /// Whether the search has ended, with the optimum or with `Unsat`.
    pub fn is_final(&self) -> bool {
        self.optimal || self.verdict == Verdict::Unsat
    }

    pub(crate) fn checked(
        one_plan: &OnePlan,
        costs: &Costs,
        found: Found,
        author: &str,
        statistics: Statistics,
    ) -> Result<Self> {
        let (verdict, lower_bound, best): (_, Option<Price>, _) = match found {
            Found::NoPlan => (Verdict::Unsat, None, None),
            Found::Nothing => (Verdict::Unknown, Some(0), None),
            Found::Plan { users, cost, lower } => {
                let bill = checked_bill(one_plan, costs, &users, author)?;
                if !(lower..=cost).contains(&bill.cost()) {
                    return Err(Error::WrongAnswer(format!(
                        "{author} gave a plan that costs {}, and said {lower} to {cost}",
                        bill.cost()
                    )));
                }
                (Verdict::Sat, Some(lower), Some((users, bill)))
            }
        };
        let (plan, bill) =
            best.map(|(users, bill)| (Plan::complete(one_plan, &users), bill)).unzip();
        let grant = |&(user, step): &(User, usize)| {
            // A right is to a step, and not to one of its performers.
            let steps = one_plan.written_steps();
            let step = one_plan.written_step(step);
            Grant {
                user: one_plan.users.name(user).into(),
                step: steps.name(step).into(),
                title: steps.title(step).into(),
            }
        };
        let violated = || {
            bill.iter()
                .flat_map(|bill| &bill.violated)
                .map(|&(position, _)| position)
                .unique_by(|&index| one_plan.written_position(index))
        };
        let cost = bill.as_ref().map(Bill::cost);
        Ok(Self {
            verdict,
            cost,
            lower_bound,
            optimal: cost.is_some() && cost == lower_bound,
            plan,
            granted: bill.iter().flat_map(|bill| &bill.granted).map(grant).collect(),
            alternatives: Vec::new(),
            violated: violated().map(|index| one_plan.written_position(index)).collect(),
            details: violated().map(|position| Conflicting::at(one_plan, position)).collect(),
            staffing: bill.as_ref().map(|bill| bill.staffing),
            penalty: bill.as_ref().map(|bill| bill.penalty),
            statistics,
        })
    }
}

impl Finding for Optimum {
    fn lacks_a_plan(&self) -> bool {
        self.verdict == Verdict::Unsat
    }
}

impl fmt::Display for Optimum {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.granted.iter().try_for_each(|grant| writeln!(f, "{grant}"))?;
        self.alternatives
            .iter()
            .try_for_each(|other| writeln!(f, "or else: {}", other.iter().format("; ")))?;
        self.details.iter().try_for_each(|constraint| writeln!(f, "waive {constraint}"))?;
        self.plan.iter().try_for_each(|plan| write!(f, "{plan}"))
    }
}
