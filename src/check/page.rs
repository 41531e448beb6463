//! The findings as one page to hand on.

use std::collections::BTreeMap;

use itertools::Itertools;

use super::advice::{counted, grants, person, rule, step};
use super::findings::{Findings, Question};
use super::picture::{self, Mark};
use super::rights::roles_by_user;
use crate::model::{Conflicting, Instance, Verdict};
use crate::page::{escaped, framed};

/// The most bytes of rows in one table, which keeps a page under 5 MB. Past that, lists are cut short.
const MOST_BYTES: usize = 1_000_000;

/// Cells, of which the last is a list.
type Row = (Vec<String>, Vec<String>);

fn list(class: &str, items: &[String]) -> String {
    let shown = items.iter().take(500).map(|item| format!("<li>{}</li>\n", escaped(item))).join("");
    let rest = if items.len() > 500 {
        format!("<li>and {} more</li>", items.len() - 500)
    } else {
        String::new()
    };
    format!("<ul class=\"{class}\">\n{shown}{rest}</ul>\n")
}

fn table(headings: &[&str], rows: &[Row]) -> String {
    // Short lists stay whole, and leave more room for the long ones.
    let sizes = rows
        .iter()
        .map(|(_, items)| items.iter().map(|item| escaped(item).len() + 2).sum::<usize>())
        .sorted_unstable();
    let (mut left, mut allowance) = (MOST_BYTES, MOST_BYTES);
    for (size, index) in sizes.zip(0..) {
        allowance = left / (rows.len() - index);
        if size > allowance {
            break;
        }
        left -= size;
    }
    let row = |(cells, items): &Row| {
        let mut used = 0;
        let shown = items.iter().map(|item| escaped(item)).take_while(|item| {
            used += item.len() + 2;
            used <= allowance.max(200)
        });
        let shown = shown.collect_vec();
        let rest = if shown.len() < items.len() {
            format!(" <em>and {} more, in the JSON result</em>", items.len() - shown.len())
        } else {
            String::new()
        };
        let names = format!("{}{rest}", shown.join(", "));
        let last = if items.len() > 12 {
            format!("<details><summary>{} people</summary>{names}</details>", items.len())
        } else {
            names
        };
        format!(
            "<tr>{}<td>{last}</td></tr>\n",
            cells.iter().map(|cell| format!("<td>{}</td>", escaped(cell))).join("")
        )
    };
    let mut used = 0;
    let shown = rows.iter().map(row).take_while(|row| {
        used += row.len();
        used <= 3 * MOST_BYTES / 2
    });
    let shown = shown.collect_vec();
    let headings =
        headings.iter().map(|heading| format!("<th><button>{heading}</button></th>")).join("");
    let rest = if shown.len() < rows.len() {
        format!("<p>{} more rows are in the JSON result.</p>", rows.len() - shown.len())
    } else {
        String::new()
    };
    format!(
        "<table class=\"findings\"><thead><tr>{headings}</tr></thead>\n<tbody>\n{}</tbody></table>{rest}\n",
        shown.concat()
    )
}

fn role_names(mut names: impl Iterator<Item: std::fmt::Display>) -> String {
    Some(names.join(" + ")).filter(|names| !names.is_empty()).unwrap_or("granted directly".into())
}

struct Page<'a> {
    findings: &'a Findings,
    instance: &'a Instance,
}

impl Findings {
    fn is_never_finished(&self) -> bool {
        self.verdict == Verdict::Unsat && !self.can_be_finished_for_some
    }

    /// One HTML file that needs nothing else. The findings must be about this instance.
    pub fn to_html(&self, instance: &Instance) -> String {
        let page = Page { findings: self, instance };
        let (sign, class) = match self.verdict {
            _ if self.always_stuck => ('✗', "unsat"),
            Verdict::Sat => ('✓', "sat"),
            Verdict::Unsat => ('✗', "unsat"),
            Verdict::Unknown => ('?', "unknown"),
        };
        let size = [
            counted(instance.written().steps.len(), ["step", "steps"]),
            counted(instance.written().users.len(), ["person", "people"]),
            counted(instance.written().problem.constraints.len(), ["rule", "rules"]),
        ];
        let mut body = format!(
            "<p>{}</p>\n<p class=\"verdict {class}\">{sign} {}</p>\n",
            size.join(", "),
            escaped(&self.headline)
        );
        let assumed = self.assumptions.iter().map(|assumption| format!("Assumed: {assumption}"));
        body += &list("advice", &assumed.chain(self.advice.iter().cloned()).collect_vec());
        if !self.actions.is_empty() {
            body += &format!(
                "<h2>What to do, in this order</h2>\n{}",
                list("advice", &self.first_actions())
            );
        }
        body += &self
            .changes
            .iter()
            .map(|changes| {
                format!("<h2>Since the baseline</h2>\n{}", list("advice", &changes.advice))
            })
            .join("");
        body += &page.picture();
        if let Some(runs) = self.runs.as_ref().filter(|runs| !runs.story.is_empty()) {
            body += &format!("<h2>The run that gets stuck</h2>\n{}", list("story", &runs.story));
        }
        body += "<p class=\"search\"><label>Search the lists <input type=\"search\" placeholder=\"a person, role, step or rule\"></label></p>\n";
        body += &[
            page.fixes(),
            page.key_users(),
            page.dead_ends(),
            page.conflicting_rights(),
            page.sheets(),
        ]
        .concat();
        framed("wspkit policy check", "Policy check", &body)
    }
}

impl Page<'_> {
    /// A section whose list is said to be empty only if its question has been settled.
    fn section(
        &self,
        (title, help): (&str, &str),
        questions: &[Question],
        headings: &[&str],
        rows: &[Row],
    ) -> String {
        let open = questions
            .iter()
            .filter(|question| self.findings.open.contains(question))
            .map(|question| question.in_words())
            .join("; ");
        let state = match (open.is_empty(), rows.is_empty()) {
            (false, _) => format!("<p class=\"alarm\"><strong>Open:</strong> {open}.</p>\n"),
            (true, true) => "<p>None.</p>\n".into(),
            (true, false) => String::new(),
        };
        format!(
            "<h2>{title}</h2>\n<p>{help}</p>\n{state}{}",
            if rows.is_empty() { String::new() } else { table(headings, rows) }
        )
    }

    fn picture(&self) -> String {
        let Self { findings, instance } = *self;
        let names = &instance.written().steps;
        let runs = findings.runs.as_ref();
        let run = runs.iter().flat_map(|runs| runs.run.iter().flatten()).map(|turn| &turn.step);
        let marked = (findings
            .cause
            .iter()
            .flat_map(|cause| &cause.steps)
            .map(|step| (step, Mark::Cause)))
        .chain(
            runs.iter()
                .flat_map(|runs| runs.route.iter().flatten())
                .chain(run)
                .map(|step| (step, Mark::Route)),
        )
        .chain(
            findings.deputies.iter().flat_map(|key| &key.steps).map(|step| (step, Mark::KeyUser)),
        )
        .chain(findings.unusable_rights.iter().map(|(_, step)| (step, Mark::DeadEnd)));
        let one_plan = instance.one_plan_or_stricter();
        let mut marks = vec![Vec::new(); names.len()];
        for (name, mark) in marked.unique_by(|&(step, mark)| (step, mark as u8)) {
            let of_a_performer = || Some(one_plan.written_step(one_plan.steps.get(name)?));
            if let Some(of_step) = names
                .get(name)
                .or_else(of_a_performer)
                .map(|step| &mut marks[step])
                .filter(|of_step| !of_step.contains(&mark))
            {
                of_step.push(mark);
            }
        }
        let key = marks.iter().flatten().sorted().dedup().map(|mark| mark.looks());
        let key = key
            .map(|picture::Looks { sign, class, meaning }| {
                format!("<span class=\"key {class}\">{sign}</span> {meaning}")
            })
            .join(" &nbsp; ");
        match picture::drawings(one_plan)
            .iter()
            .map(|drawing| picture::svg(drawing, &marks))
            .join("\n")
        {
            none if none.is_empty() => none,
            pictures => format!("<h2>The process</h2>\n<p>{key}</p>\n{pictures}\n"),
        }
    }

    fn fixes(&self) -> String {
        let Self { findings, instance } = *self;
        if findings.verdict != Verdict::Unsat {
            return String::new();
        }
        let of_rules = |what: &str, rules: &[Conflicting]| {
            rules
                .iter()
                .map(|conflicting| (vec![what.into(), rule(conflicting)], Vec::new()))
                .collect_vec()
        };
        let mut rows = findings
            .cause
            .iter()
            .flat_map(|cause| of_rules("in conflict", &cause.constraints))
            .collect_vec();
        let granted = findings.grants.iter().flatten();
        rows.extend(granted.map(|grant| {
            (vec!["grant".into(), step(instance, &grant.step)], vec![person(instance, &grant.user)])
        }));
        rows.extend(findings.waivers.iter().flat_map(|waived| of_rules("or waive", waived)));
        let help = "One conflict, and two ways to mend all there are: with the fewest grants, or with the fewest waivers.";
        self.section(
            ("Cause and fixes", help),
            &[Question::Cause, Question::Fixes],
            &["What", "Rule or step", "To"],
            &rows,
        )
    }

    fn key_users(&self) -> String {
        let Self { findings, instance } = *self;
        let row = |key: &super::KeyUser| {
            let steps = key.steps.iter().map(|name| step(instance, name)).join(", ");
            let fix = key
                .grants
                .iter()
                .flatten()
                .map(|grant| grants(instance, std::slice::from_ref(grant)));
            (vec![person(instance, &key.user), steps], fix.collect())
        };
        let rows = findings.deputies.iter().map(row).collect_vec();
        let help = "Without any one of these, some case cannot be finished.";
        let section = || {
            self.section(
                ("Key people", help),
                &[Question::KeyUsers, Question::Deputies],
                &["Person", "What stops", "For a deputy, grant"],
                &rows,
            )
        };
        if findings.is_never_finished() { String::new() } else { section() }
    }

    fn dead_ends(&self) -> String {
        let Self { findings, instance } = *self;
        let roles = &instance.written().organization.roles;
        let by_user = roles_by_user(instance);
        let mut groups = BTreeMap::<_, Vec<_>>::new();
        let rules = findings
            .dead_ends
            .iter()
            .map(|dead_end| dead_end.constraints.iter().map(rule).join("; "))
            .collect_vec();
        let causes = findings.dead_ends.iter().enumerate().flat_map(|(index, dead_end)| {
            dead_end.users.iter().map(move |user| ((user, &dead_end.step), index))
        });
        let causes: rustc_hash::FxHashMap<_, _> = causes.collect();
        for (id, name) in &findings.unusable_rights {
            let user = instance.written().users.get(id).into_iter();
            let written_step = instance.written().steps.get(name).unwrap_or(0);
            let giving = user
                .flat_map(|user| by_user.iter(user))
                .filter(|&index| roles[index].steps.binary_search(&written_step).is_ok());
            groups
                .entry((written_step, name, causes.get(&(id, name)), giving.collect_vec()))
                .or_default()
                .push(person(instance, id));
        }
        let row =
            |((_, name, cause, giving), people): ((_, &String, Option<&usize>, Vec<usize>), _)| {
                let giving = role_names(giving.into_iter().map(|index| &roles[index].name));
                (
                    vec![
                        step(instance, name),
                        cause.map_or("open".into(), |&index| rules[index].clone()),
                        giving,
                    ],
                    people,
                )
            };
        let rows = groups.into_iter().map(row).collect_vec();
        let help = "These people may take the step, but the workflow cannot then be finished.";
        let section = || {
            self.section(
                ("Dead ends", help),
                &[Question::UnusableRights, Question::DeadEnds],
                &["Step", "Because of", "Role", "People"],
                &rows,
            )
        };
        if findings.is_never_finished() { String::new() } else { section() }
    }

    fn conflicting_rights(&self) -> String {
        let Self { findings, instance } = *self;
        let written = instance.written();
        let mut groups = BTreeMap::<_, Vec<_>>::new();
        for holder in findings
            .conflicting_rights
            .iter()
            .filter(|holder| holder.constraint < written.problem.constraints.len())
        {
            groups
                .entry((holder.constraint, &holder.roles))
                .or_default()
                .push(person(instance, &holder.user));
        }
        let row = |((index, roles), people): ((usize, &Vec<String>), _)| {
            (vec![rule(&Conflicting::written(written, index)), role_names(roles.iter())], people)
        };
        let help = "These people may take two steps that have to be kept apart. That is safe only if the rule is enforced in each run.";
        self.section(
            ("Both sides of a separation", help),
            &[],
            &["Rule", "Through", "People"],
            &groups.into_iter().map(row).collect_vec(),
        )
    }

    fn sheets(&self) -> String {
        let Self { findings, instance } = *self;
        // Each has its own line in the file, and most have the same reason.
        let reason = |why: &'_ str| {
            why.split_once(": line ")
                .and_then(|(_, after_file)| after_file.split_once(": "))
                .map_or(why, |(_, after_line)| after_line)
                .to_owned()
        };
        let inactive = findings
            .inactive
            .iter()
            .map(|account| (reason(&account.why), person(instance, &account.user)))
            .into_group_map();
        let rows =
            inactive.into_iter().sorted().map(|(why, people)| (vec![why], people)).collect_vec();
        let notes = [&findings.passed_over[..], &findings.warnings].concat();
        let notes = if notes.is_empty() {
            String::new()
        } else {
            format!("<h2>How the files were read</h2>\n{}", list("findings", &notes))
        };
        self.section(
            ("Inactive accounts", "These get no step, whatever their rights."),
            &[],
            &["Why", "People"],
            &rows,
        ) + &notes
    }
}
