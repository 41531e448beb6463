//! A problem with its names, its organization and its costs.

use std::sync::Arc;

use super::{
    Availability, Constraint, Costs, Kind, Level, Management, Names, Problem, Relation, Rights,
    Step, User, as_set,
};
use crate::error::{Error, Result};

pub(crate) const RIGHTS_LEVEL: &str = "rights";
pub(crate) const SENIOR_TO: &str = "senior_to";
pub(crate) const MANAGER_OF: &str = "manager_of";
pub(crate) const NOT_AFTER: &str = "not_after";

#[derive(Clone, Debug)]
pub(crate) struct Role {
    pub(crate) name: String,
    pub(crate) users: Vec<User>,
    pub(crate) steps: Vec<Step>,
}

/// What the files say beside the policy. No verdict depends on it.
#[derive(Clone, Debug, Default)]
pub(crate) struct Records {
    /// By user, or empty: the person's name.
    pub(crate) full_names: Vec<String>,
    /// Each with why.
    pub(crate) inactive: Vec<(User, String)>,
    /// Rows that were not used, each with its file and line.
    pub(crate) passed_over: Vec<String>,
}

/// What was declared about the users, whether or not a constraint refers to it.
#[derive(Clone, Debug, Default)]
pub(crate) struct Organization {
    /// The rights granted directly. `None` where the problem's rights are these very ones.
    pub(crate) direct_rights: Option<Rights>,
    pub(crate) roles: Vec<Role>,
    pub(crate) levels: Vec<Level>,
    pub(crate) management: Option<Management>,
    /// Pairs of an approver and a person, ascending. They count for [`MANAGER_OF`] and [`SENIOR_TO`]
    /// beside the tree.
    pub(crate) approvers: Vec<(User, User)>,
    pub(crate) relations: Vec<Relation>,
    pub(crate) availability: Availability,
    pub(crate) records: Arc<Records>,
}

impl Organization {
    /// Whether a relation comes from the management tree, and so takes in further approvers.
    pub(crate) fn is_of_the_tree(&self, relation: &str) -> bool {
        [MANAGER_OF, SENIOR_TO].contains(&relation)
            && self.management.is_some()
            && self.relations.iter().all(|declared| declared.name != relation)
    }
}

/// Steps, users, rights and constraints. Both views of an [`Instance`](super::Instance) are one.
#[derive(Clone, Debug)]
pub(crate) struct Workflow {
    pub(crate) steps: Arc<Names>,
    pub(crate) users: Arc<Names>,
    /// Pairs (earlier, later), with no cycle.
    pub(crate) order: Vec<(Step, Step)>,
    pub(crate) organization: Organization,
    pub(crate) problem: Problem,
    /// Only optimizing looks at them.
    pub(crate) costs: Costs,
}

impl Workflow {
    /// Gives a problem names. Its levels and relations become plain declared ones.
    pub(crate) fn from_problem(mut problem: Problem, steps: Names, users: Names) -> Self {
        let mut organization = Organization::default();
        let mut taken: Vec<String> =
            problem.levels.iter().map(|level| level.name.clone()).collect();
        for level in &mut problem.levels {
            // A built-in name would be worked out anew, from other rights or other users.
            if level.name == RIGHTS_LEVEL || Management::level_number(&level.name).is_some() {
                while taken.contains(&level.name) {
                    level.name.insert_str(0, "original-");
                }
                taken.push(level.name.clone());
            }
            organization.levels.push(level.clone());
        }
        for relation in &problem.relations {
            match &relation.links {
                super::Links::Pairs(_) => organization.relations.push(relation.clone()),
                super::Links::Listing(_) => {}
                super::Links::Seniority(forest) => {
                    organization.management = Some(Management {
                        forest: forest.clone(),
                        grouping: super::Grouping::default(),
                    });
                }
            }
        }
        for (position, constraint) in problem.constraints.iter_mut().enumerate() {
            (constraint.label.position, constraint.label.line) = (Some(position), None);
        }
        Self {
            steps: steps.into(),
            users: users.into(),
            order: Vec::new(),
            organization,
            problem,
            costs: Costs::default(),
        }
    }

    /// Names a problem's steps `s1…` and its users `u1…`.
    pub(crate) fn numbered(problem: Problem) -> Self {
        let steps = Names::steps(problem.steps);
        let users = Names::users(problem.users());
        Self::from_problem(problem, steps, users)
    }

    /// Another problem over the same steps and users, with their names and order, and with no costs.
    pub(crate) fn with_problem(&self, problem: Problem) -> Self {
        let named = Self::from_problem(problem, (*self.steps).clone(), (*self.users).clone());
        Self { order: self.order.clone(), ..named }
    }

    /// After a change of rights: forgets the roles, which no longer describe them,
    /// and turns the `rights` level into a declared one.
    pub(super) fn freeze(&mut self) {
        self.organization.direct_rights = None;
        self.organization.roles.clear();
        if let Some(level) = self.problem.levels.iter_mut().find(|level| level.name == RIGHTS_LEVEL)
        {
            level.name.insert_str(0, "original-");
            while self.organization.levels.iter().any(|other| other.name == level.name) {
                level.name.insert_str(0, "original-");
            }
            self.organization.levels.push(level.clone());
        }
    }

    pub(crate) fn step(&self, name: &str) -> Result<Step> {
        self.steps.find(name).map_err(Error::Usage)
    }

    pub(crate) fn user(&self, name: &str) -> Result<User> {
        self.users.find(name).map_err(Error::Usage)
    }

    /// The steps in an order that respects `order` and otherwise keeps them as listed.
    /// If `order` has a cycle, the steps on it and after it are missing.
    pub(crate) fn schedule(steps: usize, order: &[(Step, Step)]) -> Vec<Step> {
        use std::cmp::Reverse;
        let mut later = vec![Vec::new(); steps];
        let mut waiting = vec![0; steps];
        for &(first, second) in order {
            later[first].push(second);
            waiting[second] += 1;
        }
        let mut ready: std::collections::BinaryHeap<_> =
            (0..steps).filter(|&step| waiting[step] == 0).map(Reverse).collect();
        let mut schedule = Vec::with_capacity(steps);
        while let Some(Reverse(step)) = ready.pop() {
            schedule.push(step);
            for &next in &later[step] {
                waiting[next] -= 1;
                if waiting[next] == 0 {
                    ready.push(Reverse(next));
                }
            }
        }
        schedule
    }

    /// What a constraint demands, in the instance's own names.
    pub(crate) fn describe(&self, constraint: &Constraint) -> String {
        let steps = self.steps.phrase(&constraint.steps);
        let right = self.steps.phrase(&constraint.right);
        let some = |side: &[Step], names: &str| {
            if side.len() == 1 { names.to_owned() } else { format!("one of {names}") }
        };
        let one_left = some(&constraint.steps, &steps);
        let one_right = some(&constraint.right, &right);
        let noun = constraint.level.map_or("user".into(), |level| {
            format!("{} unit", super::shown(&self.problem.levels[level].name))
        });
        let users = |set: &[User]| format!("({})", self.users.phrase(set));
        let demand = match &constraint.kind {
            Kind::Separation => format!("{steps} need different {noun}s"),
            Kind::Binding => format!("{steps} need the same {noun}"),
            Kind::Same => format!("{one_left} and {one_right} need the same {noun}"),
            Kind::Different => format!("{one_left} and {one_right} need different {noun}s"),
            Kind::Counting { min, max } => {
                format!("each {noun} performs none, or {min} to {max}, of {steps}")
            }
            Kind::AtMost(limit) => format!("{steps} may have at most {limit} {noun}(s)"),
            Kind::AtLeast(limit) => format!("{steps} need at least {limit} {noun}(s)"),
            Kind::Related(relation) => {
                format!(
                    "the users of {one_left} and {one_right} must be related by {}",
                    super::shown(&self.problem.relations[*relation].name)
                )
            }
            Kind::OneTeam(teams) => {
                format!(
                    "{steps} must go to one team of {}",
                    teams.iter().map(|team| users(team)).collect::<Vec<_>>().join(" ")
                )
            }
            Kind::SuperUser { limit, users: set } => {
                format!("{steps} need more than {limit} user(s), or only users of {}", users(set))
            }
            Kind::Dependent { if_users, then_users } => {
                format!(
                    "if {steps} goes to one of {}, {right} must go to one of {}",
                    users(if_users),
                    users(then_users)
                )
            }
            Kind::Capacity { user, limit } => {
                format!("{} may perform at most {limit} step(s)", self.users.phrase(&[*user]))
            }
        };
        let weighted = as_set(constraint.weights.iter().map(|&(step, _)| step));
        if weighted.is_empty() {
            demand
        } else {
            format!("{demand}, with weights on {}", self.steps.phrase(&weighted))
        }
    }
}
