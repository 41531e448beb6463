//! Real rights with random constraints.

use std::path::PathBuf;

use indexmap::IndexSet;

use super::phase::Rules;
use super::{Random, require};
use crate::error::Result;
use crate::format::{Source, is_comment};
use crate::model::{Instance, Problem, Rights};

#[derive(Clone, Debug, clap::Args)]
pub(crate) struct RealRights {
    /// A file with one user and one permission on each line. All its users are kept, and the steps
    /// are k of its 2k most widely held permissions
    file: PathBuf,
    #[command(flatten)]
    pub(super) rules: Rules,
}

impl RealRights {
    pub(super) fn generate(&self, random: &mut Random) -> Result<Instance> {
        let source = Source::read(&self.file)?;
        let (mut users, mut permissions) = (IndexSet::new(), IndexSet::new());
        let mut pairs = Vec::new();
        for (number, line) in source.lines().filter(|(_, line)| !is_comment(line)) {
            match line
                .split(|c: char| c.is_whitespace() || c == ',' || c == ';')
                .filter(|word| !word.is_empty())
                .collect::<Vec<_>>()[..]
            {
                [] => {}
                [heading, _] if pairs.is_empty() && heading.eq_ignore_ascii_case("user") => {}
                [user, permission] => {
                    pairs.push((users.insert_full(user).0, permissions.insert_full(permission).0))
                }
                _ => return Err(source.error(number, "expected a user and a permission")),
            }
        }
        let (pairs, steps) = (crate::model::as_set(pairs), self.rules.steps);
        require(steps <= permissions.len(), || {
            format!(
                "{} has {} permissions, fewer than the {steps} steps asked for",
                source.name,
                permissions.len()
            )
        })?;
        self.rules.check(users.len(), pairs.len() as f64)?;
        let mut holders = vec![0; permissions.len()];
        pairs.iter().for_each(|pair| holders[pair.1] += 1);
        let mut ranked: Vec<usize> = (0..permissions.len()).collect();
        ranked.sort_by_key(|&permission| std::cmp::Reverse(holders[permission]));
        let mut step_of = vec![None; permissions.len()];
        for (step, rank) in
            random.distinct(ranked.len().min(2 * steps), steps).into_iter().enumerate()
        {
            step_of[ranked[rank]] = Some(step);
        }
        let rights = Rights::from_lists(
            pairs
                .chunk_by(|a, b| a.0 == b.0)
                .map(|own| own.iter().filter_map(|pair| step_of[pair.1])),
        );
        Ok(Instance::numbered(Problem::new(
            steps,
            rights,
            self.rules.draw(users.len(), None, random)?,
        )))
    }
}
