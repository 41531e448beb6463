//! An action as a sentence that a manager can follow.

use itertools::Itertools;

use super::actions::{Aim, Tried};
use super::advice::{grants, listed, person, rule, step};
use super::findings::{Action, DeadEnd, Removed};
use super::remedy::steps_by_the_tree;
use crate::model::{Instance, Step, User, as_set};
use crate::optimize::Grant;
use crate::optimize::mending::Clash;
use crate::solve::trial::Right;

struct Words<'a> {
    instance: &'a Instance,
}

impl Words<'_> {
    fn people(&self, users: &[User]) -> String {
        let names = &self.instance.written().users;
        listed(users.iter().map(|&user| person(self.instance, &names.name(user))), ", ")
    }

    fn steps(&self, steps: &[Step]) -> String {
        let names = &self.instance.written().steps;
        listed(steps.iter().map(|&number| step(self.instance, &names.name(number))), ", ")
    }

    fn changes(&self, action: &Tried, granted: &[Grant]) -> String {
        let mut changes = Vec::new();
        let by_approver = action.remedy.approvers.iter().copied().into_group_map();
        for (approver, persons) in by_approver.into_iter().sorted() {
            changes.push(format!(
                "name {} as an approver for {}",
                self.people(&[approver]),
                self.people(&persons)
            ));
        }
        if !granted.is_empty() {
            changes.push(format!("grant {}", grants(self.instance, granted)));
        }
        changes.join(", and ")
    }

    /// The steps at which the changes take effect.
    fn place(&self, action: &Tried) -> String {
        let [mut steps, _] = steps_by_the_tree(self.instance.written());
        steps.retain(|_| !action.remedy.approvers.is_empty());
        steps.extend(action.remedy.grants.iter().map(|right| right.step));
        self.steps(&as_set(steps))
    }

    fn sentence(&self, action: &Tried, granted: &[Grant], dead_ends: &[DeadEnd]) -> String {
        let (changes, place) = (self.changes(action, granted), self.place(action));
        match &action.aim {
            Aim::Finishing => {
                format!("A case can get stuck for lack of somebody to take {place}. So {changes}.")
            }
            Aim::Requesters => format!(
                "A case that is started by {} can get stuck for lack of somebody to take {place}. So {changes}.",
                self.people(&action.freed_requesters)
            ),
            Aim::Hopeless(requesters) => format!(
                "A case that is started by {} can get stuck, and no grant or further approver was found to help. \
                 Change a rule, or add people; `wsp explain --requested-by` names the rules.",
                self.people(requesters)
            ),
            Aim::Deputy(user, dependents) => {
                let whose = match &dependents.requesters[..] {
                    [] => "a case".into(),
                    requesters => format!("the cases of {}", self.people(requesters)),
                };
                format!(
                    "While {} is away, {whose} can get stuck. For a deputy, {changes}.",
                    self.people(&[*user])
                )
            }
            Aim::DeadEnd => {
                let (taken, users) = (
                    action.revokes[0].step,
                    action.revokes.iter().map(|right| right.user).collect_vec(),
                );
                let name = self.instance.written().steps.name(taken);
                let of_the_step = dead_ends.iter().filter(|dead_end| dead_end.step == name);
                let rules = of_the_step
                    .flat_map(|dead_end| &dead_end.constraints)
                    .map(rule)
                    .unique()
                    .collect_vec();
                let because = if rules.is_empty() {
                    String::new()
                } else {
                    format!(", because of {}", listed(rules.into_iter(), "; "))
                };
                format!(
                    "A case can get stuck if {} goes to {}{because}. So take that right away.",
                    self.steps(&[taken]),
                    self.people(&users)
                )
            }
        }
    }

    fn caveat(&self, Clash { granted, other_step }: Clash) -> String {
        format!(
            " {} then holds both sides of a separation, {} and {}, but no way without that was found.",
            self.people(&[granted.user]),
            self.steps(&[granted.step]),
            self.steps(&[other_step])
        )
    }
}

impl Tried {
    pub(super) fn in_words(&self, instance: &Instance, dead_ends: &[DeadEnd]) -> Action {
        let (written, words) = (instance.written(), Words { instance });
        let name = |user: User| written.users.name(user).into_owned();
        let pairs = |rights: &[Right]| {
            let sorted = rights.iter().sorted();
            sorted.map(|right| (name(right.user), written.steps.name(right.step).into())).collect()
        };
        let grants =
            self.remedy.grants.iter().map(|&right| Grant::of(written, right)).collect_vec();
        let caveat = self.clash.map(|clash| words.caveat(clash)).unwrap_or_default();
        Action {
            text: words.sentence(self, &grants, dead_ends) + &caveat,
            grants,
            revokes: pairs(&self.revokes),
            approvers: self
                .remedy
                .approvers
                .iter()
                .map(|&(approver, person)| (name(approver), name(person)))
                .collect(),
            removes: Removed {
                unsat: matches!(self.aim, Aim::Finishing),
                stuck_requesters: written.users.names(&self.freed_requesters),
                key_users: written.users.names(&as_set(self.relieved_users.iter().copied())),
                unusable_rights: pairs(&self.mended_rights),
            },
        }
    }
}
