//! A task's named inputs and outputs, in which jBPM keeps its actors and groups.

use itertools::Itertools;

use super::xml::{Element, attribute, children, content, id, kind};

/// What an input or an output is joined to.
pub(super) struct Joined {
    pub(super) variables: Vec<String>,
    /// What its assignments say.
    pub(super) texts: Vec<String>,
}

fn joined(task: Element<'_>, port: &str, name: &str) -> Joined {
    let is_the_port =
        |&element: &Element<'_>| kind(element) == port && attribute(element, "name") == Some(name);
    let ports = task.descendants().filter(is_the_port).map(id).collect_vec();
    let mut joined = Joined { variables: Vec::new(), texts: Vec::new() };
    for link in children(task, &format!("{port}Association")) {
        let ends = children(link, "sourceRef").chain(children(link, "targetRef")).map(content);
        let (at_the_port, variables): (Vec<_>, Vec<_>) =
            ends.partition(|end| ports.contains(&&**end));
        if !at_the_port.is_empty() {
            joined.variables.extend(variables);
            let sources =
                children(link, "assignment").flat_map(|assignment| children(assignment, "from"));
            joined.texts.extend(sources.map(content));
        }
    }
    joined
}

pub(super) fn input(task: Element<'_>, name: &str) -> Joined {
    joined(task, "dataInput", name)
}

pub(super) fn output(task: Element<'_>, name: &str) -> Joined {
    joined(task, "dataOutput", name)
}
