//! What the two sides of a conflict may be: steps, or roles with all their steps.

use crate::model::{Names, Role, Step};
use crate::policy::sheet::steps::StepFinder;
use crate::policy::sheet::values::{is_nobody, items};

#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(super) enum Duty {
    Step(Step),
    /// By its position among the instance's roles.
    Role(usize),
}

impl Duty {
    pub(super) fn steps(self, roles: &[Role]) -> Vec<Step> {
        match self {
            Self::Step(step) => vec![step],
            Self::Role(role) => roles[role].steps.clone(),
        }
    }
}

/// Which duties count as evidence of a table's layout.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Evidence {
    /// Beside two columns of steps, one of roles only says who owns the rule.
    Steps,
    StepsAndRoles,
}

impl Evidence {
    pub(super) fn counts(self, duty: Duty) -> bool {
        self == Self::StepsAndRoles || matches!(duty, Duty::Step(_))
    }
}

pub(super) struct Duties<'a> {
    pub(super) steps: StepFinder<'a>,
    roles: StepFinder<'a>,
}

impl<'a> Duties<'a> {
    pub(super) fn new(steps: &'a Names, roles: &'a Names) -> Self {
        Self { steps: StepFinder::new(steps), roles: StepFinder::new(roles) }
    }

    /// A name that is both a step and a role is the step.
    pub(super) fn get(&self, cell: &str) -> Option<Duty> {
        let role = || self.roles.get(cell).map(Duty::Role);
        self.steps.get(cell).map(Duty::Step).or_else(role)
    }

    pub(super) fn name(&self, duty: Duty) -> String {
        match duty {
            Duty::Step(step) => self.steps.steps.name(step).into(),
            Duty::Role(role) => self.roles.steps.name(role).into(),
        }
    }

    /// The duties in a cell such as `order vs pay`, and the names that are none's.
    pub(super) fn in_cell(&self, cell: &str) -> Vec<Result<Duty, String>> {
        let joints = [" vs. ", " vs ", " and ", " & ", " / ", " + "];
        let listed = || joints.iter().fold(cell.to_owned(), |text, joint| text.replace(joint, ";"));
        match self.get(cell) {
            Some(duty) => vec![Ok(duty)],
            None if is_nobody(cell) => Vec::new(),
            None => items(&listed()).into_iter().map(|name| self.get(&name).ok_or(name)).collect(),
        }
    }

    /// How many of a cell's names count as evidence.
    pub(super) fn count(&self, cell: &str, evidence: Evidence) -> usize {
        self.in_cell(cell).into_iter().flatten().filter(|&duty| evidence.counts(duty)).count()
    }

    /// Whether a cell is one duty, which counts as evidence.
    pub(super) fn is_one(&self, cell: &str, evidence: Evidence) -> bool {
        self.get(cell).is_some_and(|duty| evidence.counts(duty))
    }
}
