//! The workflow's model, together with those processes of further models that it calls.

use rustc_hash::FxHashMap;

use super::is_a_step;
use super::lowering::is_a_flow_node;
use super::xml::{Element, Xml, attribute, children, id, kind, label, named, referred};
use crate::error::{Error, Result};
use crate::io::Source;
use crate::model::{MOST_FLOW_STEPS, Names, Step, quoted};

/// An id is unique only within its file.
struct File<'a> {
    xml: &'a Xml<'a>,
    by_id: FxHashMap<&'a str, Element<'a>>,
}

pub(super) struct Models<'a> {
    /// The first is the workflow's.
    files: Vec<File<'a>>,
    /// The root of the first file, and then each process of another that is called.
    parts: Vec<Element<'a>>,
    /// By step.
    pub(super) tasks: Vec<Element<'a>>,
    steps: FxHashMap<Element<'a>, Step>,
}

/// The elements within one, in their order. What extensions hold is no part of a process, whatever its
/// namespace.
fn own_elements(root: Element<'_>) -> impl Iterator<Item = Element<'_>> {
    let mut pending = vec![root];
    std::iter::from_fn(move || {
        let element = pending.pop()?;
        let inside = element.children().rev();
        pending.extend(inside.filter(|&child| !matches!(kind(child), "" | "extensionElements")));
        Some(element)
    })
}

/// The id of the process that a call activity names.
pub(super) fn called_name(call: Element<'_>) -> Option<&str> {
    let by_extension = || call.descendants().find(|child| child.has_tag_name("calledElement"));
    attribute(call, "calledElement").or_else(|| attribute(by_extension()?, "processId"))
}

impl<'a> File<'a> {
    fn new(xml: &'a Xml<'a>) -> Result<Self> {
        let mut by_id = FxHashMap::default();
        for element in own_elements(xml.root()) {
            let is_a_node = is_a_flow_node(element);
            let is_a_process = kind(element) == "process";
            match by_id.get(id(element)) {
                Some(&other)
                    if is_a_node && is_a_flow_node(other)
                        || is_a_process && kind(other) == "process" && !id(other).is_empty() =>
                {
                    let cause =
                        format!("{} on line {} has the same id", named(other), xml.line(other));
                    return Err(xml.error(element, cause));
                }
                Some(_) if !is_a_node && !is_a_process => {}
                _ => _ = by_id.insert(id(element), element),
            }
        }
        Ok(Self { xml, by_id })
    }

    fn process(&self, name: &str) -> Option<Element<'a>> {
        let found = self.by_id.get(name).or_else(|| self.by_id.get(referred(name)));
        found.copied().filter(|&found| kind(found) == "process")
    }
}

impl<'a> Models<'a> {
    /// There must be a file.
    pub(super) fn new(files: &'a [Xml<'a>]) -> Result<Self> {
        let mut models = Self {
            files: files.iter().map(File::new).collect::<Result<_>>()?,
            parts: vec![files[0].root()],
            tasks: Vec::new(),
            steps: FxHashMap::default(),
        };
        let mut next = 0;
        while let Some(&part) = models.parts.get(next) {
            next += 1;
            for element in own_elements(part) {
                if kind(element) == "callActivity" {
                    models.take_in_what_is_called(element)?;
                } else if is_a_step(element) {
                    models.steps.insert(element, models.tasks.len());
                    models.tasks.push(element);
                }
                if models.tasks.len() > MOST_FLOW_STEPS {
                    let cause = format!("a flow may have at most {MOST_FLOW_STEPS} steps");
                    return Err(models.error(element, cause));
                }
            }
        }
        Ok(models)
    }

    fn take_in_what_is_called(&mut self, call: Element<'a>) -> Result<()> {
        let Some(process) = self.called(call) else { return Ok(()) };
        if self.file_number(process) != self.file_number(call) {
            let mut namesakes =
                self.files.iter().filter(|file| file.process(id(process)).is_some());
            if let (Some(first), Some(second)) = (namesakes.next(), namesakes.next()) {
                let [first, second] = [first, second].map(|file| &file.xml.source.name);
                let name = quoted(id(process));
                let cause = format!(
                    "both {first} and {second} have the process {name}: give only one of them"
                );
                return Err(self.error(call, cause));
            }
        }
        if self.file_number(process) > 0 && !self.parts.contains(&process) {
            self.parts.push(process);
        }
        Ok(())
    }

    pub(super) fn file_number(&self, element: Element<'_>) -> usize {
        let is_its_file =
            |file: &File<'_>| std::ptr::addr_eq(file.xml.root().document(), element.document());
        self.files.iter().position(is_its_file).unwrap_or(0)
    }

    fn file_of(&self, element: Element<'_>) -> &File<'a> {
        &self.files[self.file_number(element)]
    }

    pub(super) fn source_of(&self, element: Element<'_>) -> &'a Source {
        self.file_of(element).xml.source
    }

    pub(super) fn line(&self, element: Element<'_>) -> usize {
        self.file_of(element).xml.line(element)
    }

    /// Names the element, its file and its line.
    pub(super) fn error(&self, element: Element<'_>, cause: impl std::fmt::Display) -> Error {
        self.file_of(element).xml.error(element, cause)
    }

    /// The root of the workflow's file.
    pub(super) fn workflow(&self) -> Element<'a> {
        self.parts[0]
    }

    pub(super) fn roots(&self) -> impl Iterator<Item = Element<'a>> {
        self.files.iter().map(|file| file.xml.root())
    }

    /// All nodes of the workflow's file, and of the processes that it calls.
    pub(super) fn descendants(&self) -> impl Iterator<Item = Element<'a>> {
        self.parts.iter().flat_map(|part| part.descendants())
    }

    /// Every pool of the workflow's file, and those of other files whose process is called.
    pub(super) fn pools(&self) -> impl Iterator<Item = Element<'a>> {
        let collaborations = self.roots().flat_map(|root| root.children());
        collaborations.flat_map(|collaboration| children(collaboration, "participant")).filter(
            |&pool| {
                self.file_number(pool) == 0
                    || self
                        .process_of_pool(pool)
                        .is_some_and(|process| self.parts.contains(&process))
            },
        )
    }

    pub(super) fn process_of_pool(&self, pool: Element<'_>) -> Option<Element<'a>> {
        self.file_of(pool).process(attribute(pool, "processRef")?)
    }

    /// The element that has an id, in the file of the element that refers to it.
    pub(super) fn get(&self, referrer: Element<'_>, id: &str) -> Option<Element<'a>> {
        self.file_of(referrer).by_id.get(id).copied().filter(|_| !id.is_empty())
    }

    /// The process that a call activity names, in its own file or else in another.
    pub(super) fn called(&self, call: Element<'_>) -> Option<Element<'a>> {
        let name = called_name(call)?;
        [self.file_of(call)].into_iter().chain(&self.files).find_map(|file| file.process(name))
    }

    pub(super) fn step_of(&self, task: Element<'a>) -> Option<Step> {
        self.steps.get(&task).copied()
    }

    /// A step is named by its id. Where an earlier file has taken that, its process goes in front.
    pub(super) fn step_names(&self, warnings: &mut Vec<String>) -> Result<Names> {
        let mut names = Names::steps(0);
        for &task in &self.tasks {
            if names.push(id(task)) {
                continue;
            }
            let process = task.ancestors().find(|&ancestor| kind(ancestor) == "process");
            let name = format!("{}/{}", process.map_or("", id), id(task));
            if !names.push(&name) {
                return Err(self.error(task, "a task of another file has the same id"));
            }
            let cause = format!(
                "{} has the id of a task in another file, so its step is called {}",
                named(task),
                quoted(&name)
            );
            warnings.push(self.source_of(task).warning(self.line(task), cause));
        }
        Ok(names.with_labels(self.tasks.iter().map(|&task| label(task)).collect()))
    }

    /// The further files of which nothing is called.
    pub(super) fn unused_sources(&self) -> impl Iterator<Item = &'a Source> {
        let is_used =
            |number: usize| self.parts.iter().any(|&part| self.file_number(part) == number);
        let unused = (0..self.files.len()).filter(move |&number| !is_used(number));
        unused.map(|number| self.files[number].xml.source)
    }
}
