//! The lanes and the pools in which a task lies, also by way of the calls of its process.

use itertools::Itertools;
use rustc_hash::{FxHashMap, FxHashSet};

use super::models::Models;
use super::xml::{Element, children, content, kind, label};

/// A lane or a pool with no name is left out.
pub(super) struct Lanes<'a> {
    /// By element: the lanes that list it.
    listing: FxHashMap<Element<'a>, Vec<Element<'a>>>,
    /// By process, and under `None` those that have no process.
    pools: FxHashMap<Option<Element<'a>>, Vec<String>>,
    /// By process.
    calls: FxHashMap<Element<'a>, Vec<Element<'a>>>,
}

/// The names of the lanes or of the pools that were found for a task.
#[derive(Default)]
pub(super) struct Found {
    pub(super) names: Vec<String>,
    /// Whether its process is called from places that give different names.
    pub(super) differs_by_call: bool,
}

pub(super) fn process_of(element: Element<'_>) -> Option<Element<'_>> {
    element.ancestors().find(|&ancestor| kind(ancestor) == "process")
}

impl<'a> Lanes<'a> {
    pub(super) fn new(models: &Models<'a>) -> Self {
        let (listing, pools, calls) = Default::default();
        let mut lanes = Self { listing, pools, calls };
        for pool in models.pools().filter(|&pool| !label(pool).is_empty()) {
            lanes.pools.entry(models.process_of_pool(pool)).or_default().push(label(pool));
        }
        for element in models.descendants() {
            if kind(element) == "lane" && !label(element).is_empty() {
                let members = children(element, "flowNodeRef");
                for member in members.filter_map(|member| models.get(member, &content(member))) {
                    lanes.listing.entry(member).or_default().push(element);
                }
            } else if kind(element) == "callActivity"
                && let Some(process) = models.called(element)
            {
                lanes.calls.entry(process).or_default().push(element);
            }
        }
        lanes
    }

    /// With those that have no process.
    pub(super) fn pool_names(&self) -> Vec<String> {
        self.pools.values().flatten().cloned().sorted().dedup().collect()
    }

    /// What `around` finds for a task, or else for the calls of its process, and so on outwards.
    fn outwards(&self, task: Element<'a>, around: impl Fn(Element<'a>) -> Vec<String>) -> Found {
        let mut answers = Vec::new();
        let mut seen = FxHashSet::default();
        let mut pending = vec![task];
        while let Some(element) = pending.pop() {
            let names = around(element);
            let process = process_of(element);
            let calls = process.and_then(|process| self.calls.get(&process));
            match calls.filter(|_| names.is_empty()) {
                Some(calls) if seen.insert(process) => pending.extend(calls.iter().rev()),
                Some(_) => {}
                None => answers.push(names),
            }
        }
        Found {
            differs_by_call: !answers.iter().all_equal(),
            names: answers.into_iter().flatten().unique().collect(),
        }
    }

    fn listing(&self, element: Element<'a>) -> &[Element<'a>] {
        let lanes = element.ancestors().find_map(|ancestor| self.listing.get(&ancestor));
        lanes.map_or(&[], Vec::as_slice)
    }

    pub(super) fn all_lanes_of(&self, task: Element<'a>) -> Vec<String> {
        self.listing(task).iter().map(|&lane| label(lane)).collect()
    }

    /// A modeller lists a task in every lane around it, so those that hold another of them do not count.
    pub(super) fn innermost_lanes_of(&self, task: Element<'a>) -> Found {
        self.outwards(task, |element| {
            let lanes = self.listing(element);
            let holds_another =
                |lane| lanes.iter().any(|other| other.ancestors().skip(1).contains(lane));
            lanes.iter().filter(|&lane| !holds_another(lane)).map(|&lane| label(lane)).collect()
        })
    }

    pub(super) fn pools_of(&self, task: Element<'a>) -> Found {
        self.outwards(task, |element| {
            let process = process_of(element);
            process.and_then(|_| self.pools.get(&process)).cloned().unwrap_or_default()
        })
    }
}
