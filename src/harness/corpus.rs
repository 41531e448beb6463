//! Finds instance files, and their known answers.

use std::path::{Component, Path, PathBuf};

use itertools::Itertools;
use walkdir::WalkDir;

use crate::error::{Error, Result};
use crate::format::compression::Compression;
use crate::format::{Reader, Source, is_comment, verdict_word};
use crate::model::Verdict;

const ANSWER_SUFFIX: &str = "-solution.txt";

/// The given files, and the instances under the given folders, in an order that is the same
/// everywhere. In a folder, `.txt` and `.json` files must be instances, and others are if they read
/// as one.
pub(crate) fn find_instances(paths: &[PathBuf], reader: &Reader) -> Result<Vec<PathBuf>> {
    let mut found = Vec::new();
    for root in paths {
        let walk = WalkDir::new(root).follow_links(true).sort_by_file_name().into_iter();
        for entry in walk.filter_entry(|entry| {
            entry.depth() == 0 || !entry.file_name().as_encoded_bytes().starts_with(b".")
        }) {
            let entry = entry.map_err(|error| {
                let file = error.path().unwrap_or(root).display().to_string();
                Error::Io {
                    file,
                    cause: error
                        .into_io_error()
                        .unwrap_or_else(|| std::io::Error::other("the links form a loop")),
                }
            })?;
            let path = entry.path();
            let is_instance =
                || match path.extension().unwrap_or_default().to_ascii_lowercase().to_str() {
                    Some("txt" | "json") => true,
                    Some("csv" | "cnf" | "drat" | "html") => entry.depth() == 0,
                    _ => entry.depth() == 0 || reader.read(path).is_ok(),
                };
            if entry.file_type().is_file()
                && !path.to_string_lossy().ends_with(ANSWER_SUFFIX)
                && is_instance()
            {
                found.push(
                    path.components()
                        .filter(|part| *part != Component::CurDir)
                        .collect::<PathBuf>(),
                );
            }
        }
    }
    Ok(found.into_iter().unique().collect())
}

/// The path without an ending such as `.gz`.
fn plain_name(path: &Path) -> PathBuf {
    Compression::of_name(path).map_or_else(|| path.into(), |_| path.with_extension(""))
}

/// `N-solution.txt` for `N.txt` or `N.json`, compressed or not.
pub(crate) fn answer_path(instance: &Path) -> PathBuf {
    let mut name = plain_name(instance).file_stem().unwrap_or_default().to_owned();
    name.push(ANSWER_SUFFIX);
    instance.with_file_name(name)
}

pub(crate) fn known_verdict(instance: &Path) -> Result<Option<Verdict>> {
    let paths =
        ["", "gz", "xz", "bz2"].map(|ending| answer_path(instance).with_added_extension(ending));
    let Some(path) = paths.into_iter().find(|path| path.exists()) else { return Ok(None) };
    let source = Source::read(&path)?;
    let verdict = source
        .lines()
        .filter(|(_, line)| !is_comment(line))
        .find_map(|(_, line)| verdict_word(line));
    Ok(Some(verdict.ok_or_else(|| source.error(1, "expected sat, unsat or unknown"))?)
        .filter(|&verdict| verdict != Verdict::Unknown))
}
