//! Who a model says may perform a task, and the rules that it keeps.

use itertools::Itertools;
use rustc_hash::FxHashMap;

use super::Process;
use super::remarks::Remarks;
use super::xml::{Element, Xml, attribute, children, content, id, kind, label, referred};
use crate::error::Result;
use crate::model::{BearsOn, Constraint, Kind, MOST_PERFORMERS, Step, quoted, unknown_keyword};

const RULES: [&str; 3] = ["wsp:separate-from", "wsp:bind-to", "wsp:performers"];

pub(super) fn is_an_expression(text: &str) -> bool {
    text.starts_with('=') || ["${", "#{", "{{", "<%"].iter().any(|opening| text.contains(opening))
}

/// The names in a list. A comma within brackets parts none.
fn items(list: &str) -> Vec<&str> {
    let mut depth = 0;
    let parts = |character: char| {
        depth += i32::from("({[".contains(character)) - i32::from(")}]".contains(character));
        character == ',' && depth <= 0 && !list.trim_start().starts_with('=')
    };
    list.split(parts).map(str::trim).filter(|name| !name.is_empty()).collect()
}

/// What a task's input or output of some name is joined to: variables, and the texts of assignments.
fn joined(task: Element<'_>, [port, association]: [&str; 2], name: &str) -> [Vec<String>; 2] {
    let ports = task
        .descendants()
        .filter(|&element| kind(element) == port && attribute(element, "name") == Some(name))
        .map(id)
        .collect_vec();
    let ends = |link| children(link, "sourceRef").chain(children(link, "targetRef")).map(content);
    let associations =
        children(task, association).filter(|&link| ends(link).any(|end| ports.contains(&&*end)));
    let texts = associations
        .clone()
        .flat_map(|link| children(link, "assignment"))
        .flat_map(|assignment| children(assignment, "from"));
    [
        associations.flat_map(ends).filter(|end| !ports.contains(&&**end)).collect(),
        texts.map(content).collect(),
    ]
}

fn input(task: Element<'_>, name: &str) -> [Vec<String>; 2] {
    joined(task, ["dataInput", "dataInputAssociation"], name)
}

impl Process {
    /// `tasks` are by step.
    pub(super) fn read_rights<'a>(
        &mut self,
        xml: &'a Xml<'a>,
        tasks: &[Element<'a>],
        elements: &FxHashMap<&str, Element<'a>>,
        remarks: &mut Remarks<'a>,
    ) {
        let is_jbpm =
            xml.root().namespaces().any(|namespace| namespace.uri().contains("jboss.org/drools"));
        let mut lanes = FxHashMap::<String, Vec<String>>::default();
        for lane in xml
            .root()
            .descendants()
            .filter(|&element| kind(element) == "lane" && !label(element).is_empty())
        {
            for member in children(lane, "flowNodeRef") {
                lanes.entry(content(member)).or_default().push(label(lane));
            }
        }
        for (step, &task) in tasks.iter().enumerate() {
            // Each list, and whether a bare name in it is a user's.
            let mut lists: Vec<(String, bool)> = Vec::new();
            let definitions = children(task, "extensionElements")
                .flat_map(|extensions| extensions.children())
                .filter(|extension| extension.has_tag_name("assignmentDefinition"));
            for attribute in
                task.attributes().chain(definitions.flat_map(|definition| definition.attributes()))
            {
                if let "assignee" | "candidateUsers" | "candidateGroups" = attribute.name() {
                    lists.push((attribute.value().into(), attribute.name() != "candidateGroups"));
                }
            }
            let mut roles = task
                .ancestors()
                .find_map(|ancestor| lanes.get(id(ancestor)))
                .cloned()
                .unwrap_or_default();
            for owner in task.children().filter(|&child| {
                matches!(kind(child), "potentialOwner" | "humanPerformer" | "performer")
            }) {
                let expressions = children(owner, "resourceAssignmentExpression")
                    .flat_map(|assignment| assignment.children());
                lists.extend(expressions.map(|expression| {
                    (content(expression), is_jbpm || kind(owner) == "humanPerformer")
                }));
                let resources = children(owner, "resourceRef")
                    .filter_map(|reference| elements.get(referred(reference.text()?)));
                roles.extend(
                    resources.map(|&resource| label(resource)).filter(|name| !name.is_empty()),
                );
            }
            for (name, is_a_user) in [("GroupId", false), ("ActorId", true)] {
                let [variables, texts] = input(task, name);
                lists.extend(
                    variables
                        .iter()
                        .map(|variable| format!("#{{{variable}}}"))
                        .chain(texts)
                        .map(|list| (list, is_a_user)),
                );
            }
            for (entry, is_a_user) in lists.iter().flat_map(|(list, is_a_user)| {
                items(list).into_iter().map(|entry| (entry, *is_a_user))
            }) {
                let within = |word: &str| {
                    entry
                        .strip_prefix(word)?
                        .trim_start()
                        .strip_prefix('(')?
                        .strip_suffix(')')
                        .map(str::trim)
                };
                match (within("user"), within("group")) {
                    _ if is_an_expression(entry) => remarks.assume(
                        task,
                        BearsOn::Both,
                        format!("the expression {} grants nothing", quoted(entry)),
                    ),
                    (Some(user), _) => self.users.entry(user.into()).or_default().push(step),
                    (None, None) if is_a_user => {
                        self.users.entry(entry.into()).or_default().push(step)
                    }
                    (_, group) => roles.push(group.unwrap_or(entry).into()),
                }
            }
            for role in roles {
                self.roles.entry(role).or_default().push(step);
            }
        }
    }

    fn add_rule(&mut self, kind: Kind, steps: [Step; 2], (name, line): (&str, usize)) {
        let mut rule = Constraint::new(kind, steps);
        rule.label.name = Some(name.into());
        if self.rules.iter().all(|(_, old)| (&old.kind, &old.steps) != (&rule.kind, &rule.steps)) {
            self.rules.push((line, rule));
        }
    }

    pub(super) fn read_rules<'a>(
        &mut self,
        xml: &Xml<'a>,
        tasks: &[Element<'a>],
        remarks: &mut Remarks<'a>,
    ) -> Result<()> {
        let properties =
            xml.root().descendants().filter(|element| element.tag_name().name() == "property");
        for (property, name) in properties
            .filter_map(|property| Some((property, attribute(property, "name")?.to_lowercase())))
            .filter(|(_, name)| name.starts_with("wsp:"))
        {
            let owner = property
                .ancestors()
                .find(|&ancestor| !matches!(kind(ancestor), "" | "extensionElements" | "property"))
                .unwrap_or(property);
            let line = xml.line(property);
            let value = attribute(property, "value").unwrap_or_default();
            let failed = |cause: String| {
                xml.source.error(line, format!("{}: {cause}", super::xml::named(owner)))
            };
            let step = tasks
                .iter()
                .position(|&task| task == owner)
                .ok_or_else(|| failed(format!("only a human task can have {name}")))?;
            let kind = match RULES.iter().position(|&rule| rule == name) {
                Some(0) => Kind::Separation,
                Some(1) => Kind::Binding,
                Some(_) => {
                    let count =
                        value.parse().ok().filter(|count| (1..=MOST_PERFORMERS).contains(count));
                    let count = count.ok_or_else(|| {
                        failed(format!(
                            "{name} takes a number from 1 to {MOST_PERFORMERS}, not {}",
                            quoted(value)
                        ))
                    })?;
                    self.performers.extend((count > 1).then_some((step, count)));
                    continue;
                }
                None => return Err(failed(unknown_keyword("rule", &name, &RULES))),
            };
            // A label may hold a comma itself.
            let others = match self.steps.is_known(value) {
                true => vec![value],
                false if value.contains([',', ';']) => {
                    value.split([',', ';']).map(str::trim).filter(|part| !part.is_empty()).collect()
                }
                false
                    if value.contains(' ')
                        && value.split_whitespace().all(|part| self.steps.is_known(part)) =>
                {
                    value.split_whitespace().collect()
                }
                false => vec![value],
            };
            for other in others {
                let other =
                    self.steps.find(other).map_err(|cause| failed(format!("{name}: {cause}")))?;
                self.add_rule(kind.clone(), [step, other], (&name, line));
            }
        }
        let actors = tasks
            .iter()
            .map(|&task| joined(task, ["dataOutput", "dataOutputAssociation"], "ActorId"))
            .collect_vec();
        for (step, &task) in tasks.iter().enumerate() {
            let [variables, texts] = input(task, "ExcludedOwnerId");
            let texts = texts
                .iter()
                .flat_map(|list| items(list))
                .map(|entry| entry.trim_start_matches("#{").trim_end_matches('}'));
            for source in variables.iter().map(String::as_str).chain(texts) {
                let feeders = actors
                    .iter()
                    .positions(|outputs| outputs[0].iter().any(|variable| variable == source))
                    .filter(|&other| other != step)
                    .collect_vec();
                for &other in &feeders {
                    self.add_rule(
                        Kind::Separation,
                        [step, other],
                        ("ExcludedOwnerId", xml.line(task)),
                    )
                }
                if feeders.is_empty() {
                    remarks.assume(task, BearsOn::Sat, format!("the excluded owner {} is no other task's ActorId, and is not kept from it", quoted(source)));
                }
            }
        }
        Ok(())
    }
}
