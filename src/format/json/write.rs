//! Writes an instance as JSON, one entry or constraint a line, so that line numbers are of use.

use std::collections::BTreeMap;

use itertools::Itertools;
use serde_json::Value;

use super::VERSION;
use crate::model::{Kind, Names, Penalty, Price, Step, Unfolding, User, Workflow};

fn string(text: &str) -> String {
    Value::from(text).to_string()
}

fn inline(items: impl IntoIterator<Item = String>) -> String {
    format!("[{}]", items.into_iter().join(", "))
}

fn list(names: &Names, positions: impl IntoIterator<Item = usize>) -> String {
    inline(positions.into_iter().map(|position| string(&names.name(position))))
}

fn entry(key: &str, value: impl std::fmt::Display) -> String {
    format!("{}: {value}", string(key))
}

fn object(entries: impl IntoIterator<Item = String>) -> String {
    format!("{{{}}}", entries.into_iter().join(", "))
}

/// A top-level value with one item a line.
fn block([open, close]: [char; 2], items: impl IntoIterator<Item = String>) -> String {
    match items.into_iter().join(",\n    ") {
        lines if lines.is_empty() => format!("{open}{close}"),
        lines => format!("{open}\n    {lines}\n  {close}"),
    }
}

pub(in crate::format) fn write(
    workflow: &Workflow,
    unfolding: Option<&Unfolding>,
    requester: Option<&str>,
) -> String {
    const OBJECT: [char; 2] = ['{', '}'];
    let Workflow { steps, users, order, organization, problem, .. } = workflow;
    let pairs = |names: &Names, pairs: &[(usize, usize)]| {
        inline(pairs.iter().map(|&(first, second)| list(names, [first, second])))
    };
    let mut entries = vec![
        entry("version", VERSION),
        entry("steps", list(steps, 0..steps.len())),
        entry("users", list(users, 0..users.len())),
    ];
    entries.extend(requester.map(|step| entry("requester", string(step))));
    let inactive = workflow.inactive_users();
    if !inactive.is_empty() {
        entries.push(entry("inactive", list(users, inactive)));
    }
    let labels = (0..steps.len())
        .filter_map(|step| Some(entry(&steps.name(step), string(steps.given_label(step)?))));
    let counts = unfolding.into_iter().flat_map(|unfolding| {
        (0..steps.len()).map(|step| (step, unfolding.performers(step).len()))
    });
    let performers =
        counts.filter(|&(_, count)| count > 1).map(|(step, count)| entry(&steps.name(step), count));
    for (key, items) in [("labels", labels.collect_vec()), ("performers", performers.collect())] {
        entries.extend((!items.is_empty()).then(|| entry(key, block(OBJECT, items))));
    }
    if let Some(flow) = unfolding.and_then(|unfolding| unfolding.flow.as_ref()) {
        let (scopes, lists) = super::flow::values(flow, steps);
        let [nodes, edges] =
            lists.map(|items| format!("[\n      {}\n    ]", items.iter().join(",\n      ")));
        let parts =
            [entry("scopes", Value::from(scopes)), entry("nodes", nodes), entry("edges", edges)];
        entries.push(entry("flow", block(OBJECT, parts)));
    }
    if !order.is_empty() {
        entries.push(entry("order", pairs(steps, order)));
    }
    if !organization.roles.is_empty() || !workflow.everybody_may_do_everything() {
        let rights = organization.direct_rights.as_ref().unwrap_or(&problem.rights);
        let holders = (0..users.len()).filter(|&user| !rights.of(user).is_empty());
        entries.push(entry(
            "authorizations",
            block(
                OBJECT,
                holders.map(|user| entry(&users.name(user), list(steps, rights.steps_of(user)))),
            ),
        ));
    }
    let mut section = |key, items: Vec<String>| {
        entries.extend((!items.is_empty()).then(|| entry(key, block(OBJECT, items))))
    };
    let roles = organization.roles.iter().map(|role| {
        entry(
            &role.name,
            object([
                entry("users", list(users, role.users.iter().copied())),
                entry("steps", list(steps, role.steps.iter().copied())),
            ]),
        )
    });
    section("roles", roles.collect());
    let levels = organization.levels.iter().map(|level| {
        // A user in no listed unit is a unit alone.
        let units = level.members().into_iter().filter(|unit| unit.len() > 1);
        entry(&level.name, inline(units.map(|unit| list(users, unit))))
    });
    section("levels", levels.collect());
    if let Some(management) = &organization.management {
        let line = |user| {
            Some(entry(&users.name(user), string(&users.name(management.forest.manager(user)?))))
        };
        let lines = object((0..users.len()).filter_map(line));
        let mut parts =
            vec![entry("reports_to", lines), entry("grouping", string(management.grouping.name()))];
        if !organization.approvers.is_empty() {
            parts.push(entry("approvers", pairs(users, &organization.approvers)));
        }
        section("management", parts);
    }
    section(
        "relations",
        organization
            .relations
            .iter()
            .map(|relation| entry(&relation.name, pairs(users, &relation.generators())))
            .collect(),
    );
    section("costs", costs(workflow));
    entries.push(entry(
        "constraints",
        block(['[', ']'], (0..problem.constraints.len()).map(|index| constraint(workflow, index))),
    ));
    format!("{{\n  {}\n}}\n", entries.join(",\n  "))
}

fn costs(workflow: &Workflow) -> Vec<String> {
    let Workflow { steps, users, costs, organization, .. } = workflow;
    let by_pair = |key, prices: &BTreeMap<(User, Step), Price>| {
        let by_user = prices.iter().chunk_by(|&(&(user, _), _)| user);
        let lines = by_user.into_iter().map(|(user, prices)| {
            entry(
                &users.name(user),
                object(prices.map(|(&(_, step), price)| entry(&steps.name(step), price))),
            )
        });
        (!prices.is_empty())
            .then(|| entry(key, format!("{{\n      {}\n    }}", { lines }.join(",\n      "))))
    };
    let mut grants = costs.grants.clone();
    let mut any_grant = costs.any_grant;
    // A file cannot say which steps have been taken, so it lists the grants that are left.
    if !organization.availability.taken.is_empty() {
        if let Some(price) = any_grant.take() {
            for pair in (0..users.len()).cartesian_product(0..steps.len()) {
                grants.entry(pair).or_insert(price);
            }
        }
        grants.retain(|&(user, step), _| organization.availability.admits(step, user));
    }
    let fees = costs.fees.iter().map(|(&user, fee)| entry(&users.name(user), fee));
    let entries = [
        by_pair("assignments", &costs.assignments),
        (!costs.fees.is_empty()).then(|| entry("users", object(fees))),
        by_pair("grants", &grants),
        any_grant.map(|price| entry("any_grant", price)),
    ];
    entries.into_iter().flatten().collect()
}

fn constraint(workflow: &Workflow, position: usize) -> String {
    let constraint = &workflow.problem.constraints[position];
    let steps = |key, steps: &[usize]| entry(key, list(&workflow.steps, steps.iter().copied()));
    let step = |key, step| entry(key, string(&workflow.steps.name(step)));
    let users = |users: &Vec<usize>| list(&workflow.users, users.iter().copied());
    let scope = steps("steps", &constraint.steps);
    let left = steps("left", &constraint.steps);
    let right = steps("right", &constraint.right);
    let mut entries = vec![entry("type", string(constraint.kind.name()))];
    entries.extend(match &constraint.kind {
        Kind::Separation | Kind::Binding => vec![scope],
        Kind::Same | Kind::Different => vec![left, right],
        Kind::Counting { min, max } => vec![entry("min", min), entry("max", max), scope],
        Kind::AtMost(limit) | Kind::AtLeast(limit) => vec![entry("limit", limit), scope],
        Kind::Related(relation) => vec![
            entry("relation", string(&workflow.problem.relations[*relation].name)),
            left,
            right,
        ],
        Kind::OneTeam(teams) => vec![scope, entry("teams", inline(teams.iter().map(users)))],
        Kind::SuperUser { limit, users: set } => {
            vec![entry("limit", limit), scope, entry("users", users(set))]
        }
        Kind::Dependent { if_users, then_users } => vec![
            step("if_step", constraint.steps[0]),
            entry("if_users", users(if_users)),
            step("then_step", constraint.right[0]),
            entry("then_users", users(then_users)),
        ],
        Kind::Capacity { user, limit } => {
            vec![entry("user", string(&workflow.users.name(*user))), entry("limit", limit)]
        }
    });
    if !constraint.weights.is_empty() {
        entries.push(entry(
            "weights",
            object(
                constraint
                    .weights
                    .iter()
                    .map(|&(step, weight)| entry(&workflow.steps.name(step), weight)),
            ),
        ));
    }
    entries.extend(
        constraint.level.map(|level| entry("level", string(&workflow.problem.levels[level].name))),
    );
    entries.extend(workflow.costs.penalties.get(&position).map(|penalty| match penalty {
        Penalty::Once(price) => entry("penalty", price),
        Penalty::Graded(prices) => entry("penalty", inline(prices.iter().map(Price::to_string))),
    }));
    entries.extend(constraint.label.name.as_ref().map(|name| entry("name", string(name))));
    object(entries)
}
