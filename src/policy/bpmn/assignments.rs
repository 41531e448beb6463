//! To whom an engine would assign or offer a task.

use super::data::input;
use super::expressions::{Constant, constant, is_an_expression, items};
use super::models::Models;
use super::xml::{Element, children, content, kind, label, referred};

/// Flowable's modeller writes this for whoever started the case.
pub(super) const INITIATOR: &str = "$INITIATOR";

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Engine {
    /// It has no assignee, and a bare owner is a user.
    Jbpm,
    Other,
}

#[derive(Clone, Copy)]
enum Named {
    User,
    Group,
}

/// Those whom one source names.
#[derive(Default)]
pub(super) struct People {
    pub(super) users: Vec<String>,
    pub(super) roles: Vec<String>,
    /// The expressions that are no constants, and so name nobody.
    pub(super) expressions: Vec<String>,
}

impl People {
    pub(super) fn is_empty(&self) -> bool {
        self.users.is_empty() && self.roles.is_empty()
    }

    /// `user(ana)` and `group(audit)` say themselves what they are.
    fn add_name(&mut self, name: &str, usual: Named) {
        let within =
            |word: &str| name.strip_prefix(word)?.trim_start().strip_prefix('(')?.strip_suffix(')');
        let (names, name) = match (within("user"), within("group"), usual) {
            (Some(user), ..) => (&mut self.users, user),
            (_, Some(group), _) => (&mut self.roles, group),
            (.., Named::User) => (&mut self.users, name),
            (.., Named::Group) => (&mut self.roles, name),
        };
        let name = name.trim();
        if !name.is_empty() && !names.iter().any(|known| known == name) {
            names.push(name.into());
        }
    }

    /// The whole text is one name, even if it has a comma.
    fn add_one(&mut self, text: &str, usual: Named) {
        match constant(text) {
            Some(Constant::Text(name)) => self.add_name(&name, usual),
            Some(Constant::List(names)) => names.iter().for_each(|name| self.add_name(name, usual)),
            None if is_an_expression(text) || text == INITIATOR => {
                self.expressions.push(text.into())
            }
            None => self.add_name(text, usual),
        }
    }

    fn add_list(&mut self, list: &str, usual: Named) {
        for entry in items(list) {
            match constant(entry) {
                // Camunda 7 and Flowable split what an expression gives, too.
                Some(Constant::Text(names)) => {
                    names.split(',').for_each(|name| self.add_name(name, usual))
                }
                _ => self.add_one(entry, usual),
            }
        }
    }
}

pub(super) struct Assignments {
    pub(super) assignee: People,
    pub(super) candidates: People,
}

impl Engine {
    pub(super) fn of(element: Element<'_>) -> Self {
        let mut namespaces = element.document().root_element().namespaces();
        if namespaces.any(|namespace| namespace.uri().contains("jboss.org/drools")) {
            Self::Jbpm
        } else {
            Self::Other
        }
    }
}

impl People {
    /// Those who may start a process.
    pub(super) fn starters_of(process: Element<'_>) -> Self {
        let mut starters = Self::default();
        for attribute in process.attributes() {
            match attribute.name() {
                "candidateStarterUsers" => starters.add_list(attribute.value(), Named::User),
                "candidateStarterGroups" => starters.add_list(attribute.value(), Named::Group),
                _ => {}
            }
        }
        let extensions = children(process, "extensionElements").flat_map(|list| list.children());
        for starter in extensions.filter(|extension| extension.has_tag_name("potentialStarter")) {
            for expression in
                starter.descendants().filter(|part| part.has_tag_name("formalExpression"))
            {
                starters.add_list(&content(expression), Named::Group);
            }
        }
        starters
    }
}

impl Assignments {
    pub(super) fn of(task: Element<'_>, engine: Engine, models: &Models<'_>) -> Self {
        let (mut assignee, mut candidates) = (People::default(), People::default());
        let definitions = children(task, "extensionElements")
            .flat_map(|extensions| extensions.children())
            .filter(|extension| extension.has_tag_name("assignmentDefinition"));
        for attribute in
            [task].into_iter().chain(definitions).flat_map(|element| element.attributes())
        {
            match attribute.name() {
                "assignee" => assignee.add_one(attribute.value().trim(), Named::User),
                "candidateUsers" => candidates.add_list(attribute.value(), Named::User),
                "candidateGroups" => candidates.add_list(attribute.value(), Named::Group),
                _ => {}
            }
        }
        let is_an_owner = |&child: &Element<'_>| {
            matches!(kind(child), "potentialOwner" | "humanPerformer" | "performer")
        };
        for owner in task.children().filter(is_an_owner) {
            let expressions = children(owner, "resourceAssignmentExpression")
                .flat_map(|assignment| assignment.children());
            for text in expressions.map(content) {
                match (engine, kind(owner)) {
                    (Engine::Jbpm, _) => candidates.add_list(&text, Named::User),
                    (Engine::Other, "humanPerformer") => assignee.add_one(&text, Named::User),
                    (Engine::Other, _) => candidates.add_list(&text, Named::Group),
                }
            }
            let references = children(owner, "resourceRef");
            for resource in
                references.filter_map(|reference| models.get(task, referred(reference.text()?)))
            {
                candidates.add_name(&label(resource), Named::Group);
            }
        }
        for (name, usual) in [("GroupId", Named::Group), ("ActorId", Named::User)] {
            let joined = input(task, name);
            candidates
                .expressions
                .extend(joined.variables.iter().map(|variable| format!("#{{{variable}}}")));
            joined.texts.iter().for_each(|list| candidates.add_list(list, usual));
        }
        Self { assignee, candidates }
    }
}
