//! Reads everything in a JSON instance but its constraints.

use super::node::{Document, Fields, Node};
use super::{VERSION, constraints, costs, flow};
use crate::error::Result;
use crate::format::draft::{Declared, Draft, admit, forest, within_limit};
use crate::io::Source;
use crate::model::{
    Grouping, Level, Links, Management, Names, Relation, Role, SENIOR_TO, User, Workflow, as_set,
};

pub(crate) const KEYS: [&str; 17] = [
    "$schema",
    "version",
    "steps",
    "users",
    "inactive",
    "labels",
    "order",
    "flow",
    "performers",
    "requester",
    "authorizations",
    "roles",
    "levels",
    "management",
    "relations",
    "costs",
    "constraints",
];

const MANAGEMENT_KEYS: [&str; 3] = ["reports_to", "grouping", "approvers"];

/// `newcomers` is asked, once the file's own steps and users are known, for users to add. With the
/// steps `of_a_model`, the file may list only those.
pub(crate) fn read(
    source: &Source,
    of_a_model: Option<&Names>,
    newcomers: impl FnOnce(Declared<'_>) -> Result<Vec<String>>,
) -> Result<Draft> {
    let document = Document::new(source)?;
    let root = document.root();
    // A later version may have new keys, and then the version is the cause to report.
    let fields =
        root.fields(&KEYS).or_else(|error| check_version(root.peek("version")?).and(Err(error)))?;
    check_version(fields.get("version"))?;
    let steps = match of_a_model {
        Some(steps) => {
            fields.items("steps")?.try_for_each(|step| step.find_in(steps).map(drop))?;
            fields.get("flow").map_or(Ok(()), |flow| {
                Err(flow.error("this instance has a flow, and a process model is given too"))
            })?;
            steps.clone()
        }
        None => names(fields.required("steps")?, Names::steps(0))?,
    };
    let mut draft = Draft::new(
        flow::with_labels(&fields, steps)?,
        names(fields.required("users")?, Names::users(0))?,
    );
    let roles =
        fields.entries("roles")?.into_iter().map(|(name, _)| name.string().map(String::from));
    let roles = &roles.collect::<Result<Vec<_>>>()?;
    let newcomers = newcomers(Declared { steps: &draft.steps, users: &draft.users, roles })?;
    admit(&mut draft.users, &newcomers).map_err(|cause| root.error(cause))?;
    for user in fields.items("inactive")? {
        draft.inactive.insert(user.find_in(&draft.users)?, format!("{} says so", source.name));
    }
    read_order(&fields, &mut draft)?;
    if of_a_model.is_some() && !std::mem::take(&mut draft.order).is_empty() {
        draft
            .warnings
            .push(format!("{}: the model's flow takes the place of the order", source.name));
    }
    flow::read(&fields, &mut draft)?;
    let requester = fields.get("requester").filter(|node| !node.is_null());
    draft.requester = requester.map(|step| step.find_in(&draft.steps)).transpose()?;
    read_rights(&fields, &mut draft)?;
    draft.organization.management =
        fields.get("management").map(|node| management(node, &draft.users)).transpose()?;
    if let Some(node) = fields.get("management") {
        draft.organization.approvers = approvers(node, &draft.users)?;
    }
    for (name, units) in fields.entries("levels")? {
        draft.check_level_name(&name.string()?).map_err(|cause| name.error(cause))?;
        draft.organization.levels.push(level(&name.string()?, units, &draft.users)?);
    }
    for (key, pairs) in fields.entries("relations")? {
        let name = key.string()?.into_owned();
        if name == SENIOR_TO && draft.organization.management.is_some() {
            return Err(key.error(format!("duplicate relation {name:?}: management defines it")));
        }
        let pairs =
            pairs.items()?.map(|pair| pair.pair_in(&draft.users)).collect::<Result<Vec<_>>>()?;
        draft.organization.relations.push(Relation { name, links: Links::Pairs(as_set(pairs)) });
    }
    if let Some(node) = fields.get("costs").filter(|node| !node.is_null()) {
        costs::read(node, &mut draft)?;
    }
    for (position, node) in fields.items("constraints")?.enumerate() {
        let (constraint, penalty) = constraints::read(node, &mut draft)?;
        draft.costs.penalties.extend(penalty.map(|penalty| (position, penalty)));
        draft.add(node.line(), constraint).map_err(|cause| node.error(cause))?;
    }
    Ok(draft)
}

fn check_version(version: Option<Node<'_>>) -> Result<()> {
    match version {
        Some(node) if node.number()? != VERSION => Err(node.error(format!(
            "format version {} is not known: this release reads version {VERSION}",
            node.number()?
        ))),
        _ => Ok(()),
    }
}

fn names(list: Node<'_>, mut names: Names) -> Result<Names> {
    for item in list.items()? {
        within_limit(&names, names.len() + 1).map_err(|cause| list.error(cause))?;
        let name = item.string()?;
        if !names.push(&name) {
            return Err(item.error(format!("duplicate {} {name:?}", names.noun())));
        }
    }
    Ok(names)
}

fn read_order(fields: &Fields<'_>, draft: &mut Draft) -> Result<()> {
    let nodes: Vec<_> = fields.items("order")?.collect();
    draft.order = nodes.iter().map(|pair| pair.pair_in(&draft.steps)).collect::<Result<_>>()?;
    let mut stuck = vec![true; draft.steps.len()];
    for step in Workflow::schedule(stuck.len(), &draft.order) {
        stuck[step] = false;
    }
    let Some(start) = stuck.iter().position(|&stuck| stuck) else { return Ok(()) };
    // Each stuck step waits for another one, so walking back from any of them enters a cycle.
    let mut waits_by = vec![0; stuck.len()];
    for (index, &(_, later)) in
        draft.order.iter().enumerate().filter(|(_, (earlier, _))| stuck[*earlier])
    {
        waits_by[later] = index;
    }
    let before = |step: usize| {
        let awaited = |&step: &usize| draft.order.get(waits_by[step]).map(|&(earlier, _)| earlier);
        std::iter::successors(Some(step), awaited).skip(1)
    };
    let first = before(start).nth(stuck.len()).unwrap_or(start);
    let mut cycle: Vec<_> =
        before(first).take_while(|&step| step != first).chain([first]).collect();
    cycle.reverse();
    let last_pair = cycle.iter().map(|&step| waits_by[step]).max().unwrap_or(0);
    Err(nodes[last_pair].error(format!("order has a cycle through {}", draft.steps.phrase(&cycle))))
}

fn read_rights(fields: &Fields<'_>, draft: &mut Draft) -> Result<()> {
    if fields.get("authorizations").or(fields.get("roles")).is_none() {
        return Ok(());
    }
    let mut rights = draft.no_rights();
    for (user, steps) in fields
        .get("authorizations")
        .map(|node| node.entries_in(&draft.users))
        .transpose()?
        .into_iter()
        .flatten()
    {
        let profile = rights.add_profile(steps.find_all_in(&draft.steps)?);
        rights.set_profile(user, profile);
    }
    draft.organization.direct_rights = Some(rights);
    for (name, role) in fields.entries("roles")? {
        let role = role.fields(&["users", "steps"])?;
        let set = |key, names| {
            role.get(key).map_or(Ok(Vec::new()), |list| list.find_all_in(names)).map(as_set)
        };
        let role = Role {
            name: name.string()?.into(),
            users: set("users", &draft.users)?,
            steps: set("steps", &draft.steps)?,
        };
        draft.organization.roles.push(role);
    }
    Ok(())
}

fn level(name: &str, units: Node<'_>, users: &Names) -> Result<Level> {
    let mut unit_of = vec![None; users.len()];
    let mut count = 0;
    for (unit, members) in units.items()?.enumerate() {
        count += 1;
        for member in members.items()? {
            if unit_of[member.find_in(users)?].replace(unit).is_some_and(|other| other != unit) {
                return Err(member.error(format!(
                    "the user {:?} is in two units of the level {name:?}",
                    member.string()?
                )));
            }
        }
    }
    // A user in no listed unit is a unit alone.
    let keys = unit_of.iter().enumerate().map(|(user, unit)| unit.unwrap_or(count + user));
    Ok(Level::from_numbers(name, count + users.len(), keys))
}

fn approvers(management: Node<'_>, users: &Names) -> Result<Vec<(User, User)>> {
    let mut pairs = Vec::new();
    for node in management.fields(&MANAGEMENT_KEYS)?.items("approvers")? {
        let (approver, person) = node.pair_in(users)?;
        if approver == person {
            return Err(node.error("nobody can be their own approver"));
        }
        pairs.push((approver, person));
    }
    Ok(as_set(pairs))
}

fn management(node: Node<'_>, users: &Names) -> Result<Management> {
    let fields = node.fields(&MANAGEMENT_KEYS)?;
    let name = fields
        .get("grouping")
        .map(|node| node.keyword("grouping", &Grouping::ALL.map(Grouping::name)))
        .transpose()?;
    let grouping = Grouping::ALL
        .into_iter()
        .find(|grouping| Some(grouping.name()) == name)
        .unwrap_or_default();
    // The lines may be left to a staff file, with only the grouping given here.
    let lines = fields.get("reports_to").map_or(Ok(Vec::new()), |lines| lines.entries_in(users))?;
    let mut manager = vec![None; users.len()];
    for &(user, boss) in &lines {
        manager[user] = Some(boss.find_in(users)?);
    }
    let forest = forest(manager, users).map_err(|(user, cause)| {
        lines
            .iter()
            .find(|&&(report, _)| report == user)
            .map_or(node, |&(_, boss)| boss)
            .error(cause)
    })?;
    Ok(Management { forest, grouping })
}
