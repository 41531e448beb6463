//! Drawn policies, with and without a flow and a requester, against exhaustive play.

mod oracle;

use std::collections::HashMap;
use std::time::Duration;

use itertools::Itertools;
use serde_json::json;

use self::oracle::Policy;
use super::*;
use crate::FlowKind;
use crate::harness::generate::mixed::any_mix;
use crate::harness::generate::{Random, parsed};
use crate::model::{Kind, RIGHTS_LEVEL};
use crate::solve::runs::tests::{Moves, cases};

/// One policy, and what `check` has found.
struct Checked<'a> {
    name: &'a str,
    instance: &'a Instance,
    policy: Policy,
    findings: Findings,
}

/// Sees to it that some items are enough, that no fewer are, and that none are if there are none.
#[track_caller]
fn assert_fewest<T: Copy>(
    found: Option<&[T]>,
    items: &[T],
    is_enough: impl Fn(&[T]) -> bool,
    name: &str,
) {
    const MOST_SETS: usize = 300;
    let Some(found) = found else { return assert!(!is_enough(items), "{name}") };
    let mut fewer = items.iter().copied().combinations(found.len() - 1).take(MOST_SETS);
    assert!(is_enough(found) && !fewer.any(|set| is_enough(&set)), "{name}");
}

impl Checked<'_> {
    fn user(&self, name: &str) -> User {
        self.instance.user(name).unwrap()
    }

    fn users(&self, names: &[String]) -> Vec<User> {
        names.iter().map(|name| self.user(name)).collect()
    }

    fn right(&self, user: &str, step: &str) -> Right {
        Right { user: self.user(user), step: self.instance.written().step(step).unwrap() }
    }

    fn rights(&self, pairs: &[(String, String)]) -> Vec<Right> {
        pairs.iter().map(|(user, step)| self.right(user, step)).collect()
    }

    fn grants(&self, grants: &[Grant]) -> Vec<Right> {
        grants.iter().map(|grant| self.right(&grant.user, &grant.step)).collect()
    }

    fn grantable(&self) -> Vec<Right> {
        let mut rights = self.policy.possible_rights();
        rights.retain(|&right| !self.policy.has(right) && Some(right.step) != self.policy.request);
        let away = &self.instance.written().organization.availability.away;
        rights.retain(|right| !away.contains(&right.user));
        rights
    }

    fn assert_the_verdict_and_its_fixes(&self) {
        let Self { name, instance, policy, findings } = self;
        assert_eq!(findings.verdict, Verdict::of(policy.is_sat()), "{name}");
        assert_eq!(self.users(&findings.stuck_requesters), policy.stuck(), "{name}");
        assert!(
            findings.plan.iter().all(|plan| crate::verify(instance, plan).is_empty()),
            "{name}"
        );
        let explained = crate::explain(instance, &Options::new()).unwrap();
        assert_eq!(explained.map_or(Verdict::Sat, |why| why.verdict()), findings.verdict, "{name}");
        if findings.verdict == Verdict::Sat {
            return;
        }
        assert!(findings.cause.as_ref().is_some_and(|cause| cause.minimal), "{name}");
        let grants = findings.grants.as_deref().map(|grants| self.grants(grants));
        if policy.cases().is_empty() {
            return assert!(
                grants.is_none_or(|grants| policy.granting(&grants).is_sat()),
                "{name}"
            );
        }
        assert_fewest(
            grants.as_deref(),
            &self.grantable(),
            |grants| policy.granting(grants).is_sat(),
            name,
        );
        let waivers = findings
            .waivers
            .as_ref()
            .map(|rules| rules.iter().map(|rule| rule.position).collect_vec());
        let rules = (0..policy.problem.constraints.len()).collect_vec();
        let is_enough = |waived: &[usize]| policy.keeping(|rule| !waived.contains(&rule)).is_sat();
        assert_fewest(waivers.as_deref(), &rules, is_enough, name);
        if policy.request.is_some() {
            let repaired = crate::repair(instance, Remedy::Grant, &Options::new()).unwrap();
            assert_eq!(repaired.cost, grants.map(|grants| grants.len() as u64), "{name}");
        }
    }

    fn assert_who_is_needed(&self) {
        let Self { name, instance, policy, findings } = self;
        assert_eq!(self.users(&findings.key_users), policy.key_users(), "{name}");
        let sound = policy.sound_cases();
        for KeyUser { user, steps, grants, .. } in &findings.deputies {
            let is_enough =
                |grants: &[Right]| !policy.granting(grants).is_blocked(&sound, &[self.user(user)]);
            let grants = grants.as_deref().map(|grants| self.grants(grants));
            assert_fewest(grants.as_deref(), &self.grantable(), is_enough, name);
            assert!(!steps.is_empty(), "{name}");
        }
        assert_eq!(findings.resilience.is_some(), findings.verdict == Verdict::Sat, "{name}");
        if let Some(found) = &findings.resilience {
            let blocking = Some(self.users(&found.blocking)).filter(|users| !users.is_empty());
            let everybody = (0..policy.problem.users()).collect_vec();
            let blocks = |absent: &[User]| policy.is_blocked(&sound, absent);
            match &blocking {
                Some(blocking) => assert_fewest(Some(blocking), &everybody, blocks, name),
                None => assert!(
                    !everybody.iter().copied().powerset().any(|absent| blocks(&absent)),
                    "{name}"
                ),
            }
            assert_eq!(
                found.resilience,
                blocking.map_or(everybody.len(), |users| users.len() - 1),
                "{name}"
            );
        }
        if policy.request.is_some() {
            let alone = crate::resilience(instance, &Options::new()).unwrap();
            let number = |found: &Resilience| found.resilience;
            assert_eq!(
                alone.as_ref().map(number),
                findings.resilience.as_ref().map(number),
                "{name}"
            );
        }
    }

    fn assert_the_rights(&self) {
        let Self { name, instance, policy, findings } = self;
        let unusable = self.rights(&findings.unusable_rights);
        let expected =
            if policy.sound_cases().is_empty() { Vec::new() } else { policy.unusable_rights() };
        assert_eq!(unusable, expected, "{name}");
        let mut explained = Vec::new();
        for DeadEnd { step, users, constraints } in &findings.dead_ends {
            let rights = users.iter().map(|user| self.right(user, step)).collect_vec();
            let still = policy
                .keeping(|index| constraints.iter().any(|rule| rule.position == index))
                .unusable_rights();
            assert!(rights.iter().all(|right| still.contains(right)), "{name}");
            explained.extend(rights);
        }
        assert_eq!(as_set(explained), unusable, "{name}");
        let mut held = Vec::new();
        for (user, (index, rule)) in (0..policy.problem.users())
            .cartesian_product(policy.problem.constraints.iter().enumerate())
        {
            let steps =
                rule.scope().into_iter().filter(|&step| holds(instance, user, step)).collect_vec();
            if rule.kind == Kind::Separation && rule.level.is_none() && steps.len() > 1 {
                held.push((user, instance.written().steps.names(&steps), index));
            }
        }
        let found = findings.conflicting_rights.iter();
        let found =
            found.map(|holder| (self.user(&holder.user), holder.steps.clone(), holder.constraint));
        assert_eq!(found.collect_vec(), held, "{name}");
        if let Some(FirstStep { step, stuck }) = &findings.first_step {
            let mut requested = policy.clone();
            requested.request = instance.written().steps.get(step);
            assert_eq!(self.users(stuck), requested.stuck(), "{name}");
        }
    }

    /// After each action, what it and those before it claim to remove is gone, and nothing is worse.
    fn assert_the_actions(&self) {
        let Self { name, instance, findings, .. } = self;
        let organization = &instance.written().organization;
        let mut policy = self.policy.clone();
        let (mut freed, mut relieved, mut mended, mut revoked) =
            (Vec::new(), Vec::new(), Vec::new(), Vec::new());
        for Action { grants, revokes, approvers, removes, text } in &findings.actions {
            let (grants, revokes, sound) =
                (self.grants(grants), self.rights(revokes), policy.sound_cases());
            assert!(
                grants.iter().chain(&revokes).all(|right| Some(right.step) != policy.request),
                "{name}"
            );
            assert!(grants.iter().all(|right| !revoked.contains(right)), "{name}");
            assert!(
                revokes.is_empty()
                    || policy.problem.levels.iter().all(|level| level.name != RIGHTS_LEVEL),
                "{name}"
            );
            let before = policy.clone();
            policy = policy.granting(&grants).revoking(&revokes);
            let pairs = approvers
                .iter()
                .map(|(approver, person)| (self.user(approver), self.user(person)))
                .collect_vec();
            assert!(pairs.iter().all(|(approver, person)| approver != person), "{name}");
            let relations = policy.problem.relations.iter_mut();
            relations
                .filter(|relation| organization.is_of_the_tree(&relation.name))
                .for_each(|relation| relation.add_pairs(&pairs));
            assert!(
                !policy.is_blocked(&sound, &[]) && (!removes.unsat || policy.is_sat()),
                "{name}"
            );
            revoked.extend(revokes);
            freed.extend(self.users(&removes.stuck_requesters));
            relieved.extend(self.users(&removes.key_users));
            mended.extend(self.rights(&removes.unusable_rights));
            assert!(freed.iter().all(|&user| policy.finishes(Some(user))), "{name}: {text}");
            let sound = policy.sound_cases();
            assert!(
                relieved.iter().all(|&user| !policy.is_blocked(&sound, &[user])),
                "{name}: {text}"
            );
            assert!(
                mended.is_empty()
                    || policy.unusable_rights().iter().all(|right| !mended.contains(right)),
                "{name}: {text}"
            );
            let clashes = |policy: &Policy, grants: &[Right]| {
                let rules = policy.problem.constraints.iter();
                let mut separations =
                    rules.filter(|rule| rule.kind == Kind::Separation && rule.level.is_none());
                separations.any(|rule| {
                    let live = |&step: &Step| {
                        policy.possible_rights().iter().any(|right| right.step == step)
                    };
                    let held = |user| {
                        rule.scope()
                            .into_iter()
                            .filter(live)
                            .filter(|&step| policy.has(Right { user, step }))
                            .count()
                    };
                    grants
                        .iter()
                        .any(|right| rule.steps.contains(&right.step) && held(right.user) > 1)
                })
            };
            assert_eq!(text.contains("both sides"), clashes(&policy, &grants), "{name}: {text}");
            if removes.unsat && text.contains("both sides") {
                let mut others = self.grantable().into_iter().powerset().take(300);
                let would_do = |others: Vec<Right>| {
                    let changed = before.granting(&others);
                    !clashes(&changed, &others) && changed.is_sat()
                };
                assert!(!others.any(would_do), "{name}: {text}");
            }
        }
        // Whoever is left stuck is beyond the help of grants, and has an action that says so.
        let everything = policy.granting(
            &self.grantable().into_iter().filter(|right| !revoked.contains(right)).collect_vec(),
        );
        assert_eq!(policy.stuck(), everything.stuck(), "{name}");
        let says_so = findings.actions.iter().any(|action| action.text.contains("Change a rule"));
        assert_eq!(says_so, !policy.stuck().is_empty(), "{name}");
    }
}

/// How often each kind of finding has been met.
#[derive(Debug, Default)]
struct Tally {
    counts: HashMap<&'static str, usize>,
}

impl Tally {
    fn check(&mut self, instance: &Instance, moves: Option<&Moves>, name: &str) {
        let findings = check(instance, &Options::new()).unwrap();
        let page = findings.to_html(instance);
        assert!(
            findings.open.is_empty() && page.contains(&*crate::page::escaped(&findings.headline)),
            "{name}"
        );
        let checked = Checked { name, instance, policy: Policy::of(instance, moves), findings };
        checked.assert_the_verdict_and_its_fixes();
        checked.assert_who_is_needed();
        checked.assert_the_rights();
        checked.assert_the_actions();
        let Findings { runs, actions, .. } = &checked.findings;
        let findings = &checked.findings;
        let met = [
            (runs.as_ref().map_or("no flow", |runs| runs.kind.name()), true),
            ("stuck", !findings.stuck_requesters.is_empty()),
            (
                "stuck for some",
                !findings.stuck_requesters.is_empty() && findings.can_be_finished_for_some,
            ),
            ("key users", !findings.key_users.is_empty()),
            ("resilient", findings.resilience.as_ref().is_some_and(|found| found.resilience > 0)),
            ("unusable", !findings.unusable_rights.is_empty()),
            ("several grants", findings.grants.as_ref().is_some_and(|grants| grants.len() > 1)),
            ("grants", actions.iter().any(|action| !action.grants.is_empty())),
            ("revokes", actions.iter().any(|action| !action.revokes.is_empty())),
            ("approvers", actions.iter().any(|action| !action.approvers.is_empty())),
        ];
        met.into_iter()
            .filter(|&(_, is_met)| is_met)
            .for_each(|(kind, _)| *self.counts.entry(kind).or_default() += 1);
    }

    #[track_caller]
    fn assert_met(&self, least: usize, kinds: &[&str]) {
        assert!(kinds.iter().all(|kind| self.counts.get(kind) >= Some(&least)), "{self:?}");
    }
}

/// The instance with each of its steps for the requester's, from a drawn one on, but for those that have
/// several performers.
fn with_a_requester(instance: &Instance, seed: u64) -> impl Iterator<Item = Instance> {
    let steps = instance.written().steps.len();
    let first = Random::new(seed).below(steps);
    let unfolding = instance.one_plan_or_stricter().unfolding.as_ref();
    let has_one =
        move |&step: &Step| unfolding.is_none_or(|unfolding| unfolding.performers(step).len() == 1);
    (first..steps).chain(0..first).filter(has_one).map(|step| {
        let mut requested = instance.clone();
        requested.requester = Some(step);
        requested
    })
}

/// The instance with a further step for the requester, which no route has, and which a drawn step is
/// separated from.
fn with_a_further_step(instance: &Instance, seed: u64) -> Instance {
    let random = &mut Random::new(seed);
    let mut contents = serde_json::to_value(instance.contents().unwrap()).unwrap();
    let other = contents["steps"][random.below(instance.written().steps.len())].clone();
    contents["steps"].as_array_mut().unwrap().push(json!("ask"));
    contents["requester"] = json!("ask");
    contents["constraints"]
        .as_array_mut()
        .unwrap()
        .push(json!({"type": "separation", "steps": ["ask", other]}));
    for user in instance.users().filter(|_| random.percent(50)) {
        if let Some(rights) = contents.pointer_mut(&format!("/authorizations/{user}")) {
            rights.as_array_mut().unwrap().push(json!("ask"));
        }
    }
    contents.to_string().parse().unwrap()
}

const KINDS_OF_FLOW: [&str; 4] = ["one-plan", "adaptive", "blocked-route", "lost-in-play"];

#[test]
fn without_a_flow_each_finding_and_action_is_that_of_exhaustive_search() {
    let mut tally = Tally::default();
    for seed in 0..900 {
        let instance = any_mix(seed);
        if instance.written().users.len().pow(instance.written().steps.len() as u32) < 700 {
            tally.check(&instance, None, &format!("seed {seed}"));
            tally.check(
                &with_a_requester(&instance, seed).next().unwrap(),
                None,
                &format!("seed {seed}, requested"),
            );
        }
    }
    tally.assert_met(
        50,
        &["stuck for some", "key users", "resilient", "unusable", "grants", "revokes"],
    );
}

#[test]
fn so_it_is_with_flows() {
    let mut tally = Tally::default();
    for (index, case) in cases(250, 700).enumerate() {
        tally.check(&case.instance, Some(&case.moves), &case.name);
        if index % 5 == 0 {
            let mut contents = case.instance.contents().unwrap();
            contents.inactive.push(contents.users[0].clone());
            let short_of_one = crate::Builder::from(contents).build().unwrap();
            tally.check(
                &short_of_one,
                Some(&case.moves),
                &format!("{}, without a user", case.name),
            );
        }
    }
    tally.assert_met(100, &KINDS_OF_FLOW);
    tally.assert_met(
        20,
        &["key users", "resilient", "unusable", "several grants", "grants", "revokes"],
    );
}

#[test]
fn so_it_is_with_flows_and_a_requester() {
    let mut tally = Tally::default();
    let is_of_a_rare_kind = |instance: &Instance| {
        let runs = crate::solve(instance, &Options::new()).unwrap().runs.unwrap();
        runs.kind != FlowKind::BlockedRoute
    };
    for (case, seed) in cases(250, 700).zip(0..) {
        let further = (0..4).map(|turn| with_a_further_step(&case.instance, 4 * seed + turn));
        let mut requested = with_a_requester(&case.instance, seed).chain(further);
        let first = requested.next().filter(|_| seed % 2 == 0);
        for instance in first.into_iter().chain(requested.filter(is_of_a_rare_kind).take(2)) {
            let name = format!("{}, requester {:?}, {seed}", case.name, instance.requester());
            tally.check(&instance, Some(&case.moves), &name);
        }
    }
    tally.assert_met(100, &KINDS_OF_FLOW);
    tally.assert_met(20, &["stuck for some", "key users", "unusable", "grants", "revokes"]);
}

/// A few people in a tree, of whom a manager or a senior has to approve.
fn company(seed: u64) -> Instance {
    let random = &mut Random::new(seed);
    let users = (0..random.between(4, 6)).map(|user| format!("u{user}")).collect_vec();
    let lines =
        (1..users.len()).map(|user| (users[user].clone(), json!(users[random.below(user.min(3))])));
    let reports_to: serde_json::Map<_, _> = lines.collect();
    let steps = ["ask", "allow", "pay"];
    let mut rights = |_| steps.into_iter().filter(|_| random.percent(70)).collect_vec();
    let authorizations: serde_json::Map<_, _> =
        users.iter().map(|user| (user.clone(), json!(rights(user)))).collect();
    let mut related = |left, right| {
        let relation = ["manager_of", "senior_to"][random.below(2)];
        json!({"type": "related", "relation": relation, "left": [left], "right": [right]})
    };
    let second = [related("pay", "allow"), json!({"type": "separation", "steps": steps})];
    let constraints = [related("allow", "ask"), second[seed as usize % 2].clone()];
    let policy = json!({"steps": steps, "users": users, "requester": "ask", "authorizations": authorizations,
        "management": {"reports_to": reports_to}, "constraints": constraints});
    policy.to_string().parse().unwrap()
}

#[test]
fn so_it_is_with_managers() {
    let mut tally = Tally::default();
    (0..200).for_each(|seed| tally.check(&company(seed), None, &format!("company {seed}")));
    tally.assert_met(30, &["stuck for some", "key users", "grants", "approvers"]);
}

#[test]
fn what_the_time_limit_leaves_open_is_neither_clean_nor_gone() {
    let instance = parsed("policy -k 12 -n 100").generate(1).unwrap().instance;
    let whole = check(&instance, &Options::new()).unwrap();
    let cut = check(&instance, &Options::new().timeout(Duration::ZERO)).unwrap();
    assert!(!whole.unusable_rights.is_empty() && cut.open.contains(&Question::UnusableRights));
    assert!(cut.to_html(&instance).contains("<strong>Open:</strong> who is indispensable"));
    let changes =
        cut.compared_with("old", &serde_json::to_vec(&whole).unwrap()).unwrap().changes.unwrap();
    assert!(changes.gone.unusable_rights.is_empty());
}
