//! What the list and matrix formats share: the words of a line, and the constraints that fit on one.

use std::fmt::Write;

use itertools::Itertools;

use crate::error::Result;
use crate::model::{Constraint, Instance, Kind, as_set, unknown_keyword};

/// The words of a line. A parenthesis or a colon is a word of its own, and a comma is a space.
#[derive(Clone)]
pub(super) struct Words<'a> {
    rest: &'a str,
}

impl<'a> Iterator for Words<'a> {
    type Item = &'a str;

    fn next(&mut self) -> Option<&'a str> {
        let is_gap = |c: char| c.is_whitespace() || c == ',';
        let rest = self.rest.trim_start_matches(is_gap);
        let end = rest
            .find(|c| is_gap(c) || matches!(c, '(' | ')' | ':'))
            .map_or(rest.len(), |end| end.max(1));
        let (word, rest) = rest.split_at(end);
        self.rest = rest;
        (!word.is_empty()).then_some(word)
    }
}

impl<'a> Words<'a> {
    pub(super) fn new(line: &'a str) -> Self {
        Self { rest: line }
    }

    pub(super) fn peek(&self) -> Option<&'a str> {
        self.clone().next()
    }

    pub(super) fn next_if(&mut self, wanted: impl Fn(&str) -> bool) -> Option<&'a str> {
        let mut ahead = self.clone();
        let word = ahead.next().filter(|word| wanted(word))?;
        *self = ahead;
        Some(word)
    }

    /// Passes over a keyword, in any case, if it comes next.
    pub(super) fn accept(&mut self, keyword: &str) -> bool {
        self.next_if(|word| word.eq_ignore_ascii_case(keyword)).is_some()
    }

    pub(super) fn expected(&self, what: &str) -> String {
        let found = self.peek().map_or("the end of the line".into(), |word| {
            format!("{:?}", word.chars().take(40).collect::<String>())
        });
        format!("expected {what}, found {found}")
    }

    pub(super) fn expect(&mut self, keyword: &str) -> Result<(), String> {
        if self.accept(keyword) { Ok(()) } else { Err(self.expected(&format!("{keyword:?}"))) }
    }

    pub(super) fn end(&self) -> Result<(), String> {
        self.peek().map_or(Ok(()), |_| Err(self.expected("the end of the line")))
    }

    pub(super) fn limit(&mut self) -> Result<usize, String> {
        let limit = self
            .peek()
            .and_then(|word| word.parse::<u32>().ok())
            .ok_or_else(|| self.expected("a whole number from 0 to 4294967295"))?;
        self.next();
        Ok(limit as usize)
    }

    /// The next word as one of `keywords`, whatever its case and its choice of `-` or `_`.
    pub(super) fn keyword(&mut self, keywords: &[&'static str]) -> Result<&'static str, String> {
        let word = self.next().unwrap_or_default();
        if word.starts_with('#') {
            return Err(format!("a second {word} line"));
        }
        let fold = |byte: u8| if byte == b'_' { b'-' } else { byte.to_ascii_lowercase() };
        let known = keywords.iter().find(|known| {
            known.len() == word.len() && known.bytes().map(fold).eq(word.bytes().map(fold))
        });
        known.copied().ok_or_else(|| unknown_keyword("keyword", word, keywords))
    }

    /// Reads `( … )`, with `inner` for what is between.
    pub(super) fn group(
        &mut self,
        inner: impl Fn(&mut Self) -> Result<Vec<usize>, String>,
    ) -> Result<Vec<usize>, String> {
        self.expect("(")?;
        let members = as_set(inner(self)?);
        self.expect(")")?;
        Ok(members)
    }

    /// Reads one or more groups.
    pub(super) fn groups(
        &mut self,
        inner: impl Fn(&mut Self) -> Result<Vec<usize>, String>,
    ) -> Result<Vec<Vec<usize>>, String> {
        let mut groups = vec![self.group(&inner)?];
        while self.peek() == Some("(") {
            groups.push(self.group(&inner)?);
        }
        Ok(groups)
    }
}

/// Fails unless a line has as many steps as its keyword needs.
pub(super) fn enough_steps(
    steps: Vec<usize>,
    least: usize,
    words: &Words<'_>,
) -> Result<Vec<usize>, String> {
    if steps.len() < least { Err(words.expected("a step")) } else { Ok(steps) }
}

/// Positions as they are written: from 1, each after a space and a prefix.
pub(super) fn numbers(prefix: &str, positions: impl IntoIterator<Item = usize>) -> String {
    positions.into_iter().fold(String::new(), |mut text, position| {
        let _ = write!(text, " {prefix}{}", position + 1);
        text
    })
}

/// Sets of users as ` (u1 u2) (u3)`. No team at all is written as one empty team.
pub(super) fn groups(prefix: &str, sets: &[&Vec<usize>]) -> String {
    let group =
        |set: &&Vec<usize>| format!(" ({})", numbers(prefix, set.iter().copied()).trim_start());
    if sets.is_empty() { " ()".into() } else { sets.iter().map(group).collect() }
}

pub(super) fn write_header(instance: &Instance, lines: usize) -> String {
    format!(
        "#Steps: {}\n#Users: {}\n#Constraints: {lines}\n",
        instance.steps.len(),
        instance.users.len()
    )
}

/// One line for each constraint, or the constraints that `line` has no words for.
pub(super) fn constraint_lines(
    instance: &Instance,
    line: impl Fn(&Constraint) -> Option<String>,
) -> Result<Vec<String>, Vec<String>> {
    let (mut lines, mut lacking) = (Vec::new(), Vec::new());
    for constraint in &instance.problem.constraints {
        match in_line_forms(constraint)
            .and_then(|forms| forms.iter().map(&line).collect::<Option<Vec<_>>>())
        {
            Some(said) => lines.extend(said),
            None if constraint.level.is_some() => {
                lacking.push(format!("the level of {constraint}"))
            }
            None => lacking.push(constraint.to_string()),
        }
    }
    if lacking.is_empty() { Ok(lines) } else { Err(lacking) }
}

/// Says the same in the shapes that public tools read: separation and binding go by pairs.
fn in_line_forms(constraint: &Constraint) -> Option<Vec<Constraint>> {
    let Constraint { kind, steps, right, level: None, weights, .. } = constraint else {
        return None;
    };
    let pair = |[&s, &t]: [&usize; 2]| Constraint {
        steps: vec![s, t],
        ..Constraint::new(kind.clone(), [])
    };
    Some(match kind {
        _ if !weights.is_empty() => return None,
        Kind::Separation => steps.iter().array_combinations().map(pair).collect(),
        Kind::Binding => steps.windows(2).map(|two| pair([&two[0], &two[1]])).collect(),
        Kind::Same | Kind::Different if steps.len() == 1 && right.len() == 1 => {
            let kind = if *kind == Kind::Same { Kind::Binding } else { Kind::Separation };
            vec![Constraint { steps: vec![steps[0], right[0]], ..Constraint::new(kind, []) }]
        }
        Kind::Different => vec![Constraint::new(Kind::AtLeast(2), constraint.scope())],
        Kind::AtMost(_) | Kind::AtLeast(0) | Kind::SuperUser { .. } if steps.is_empty() => {
            Vec::new()
        }
        Kind::AtLeast(_) | Kind::OneTeam(_) if steps.is_empty() => return None,
        _ => vec![constraint.clone()],
    })
}
