//! `wsp report`

use std::path::{Path, PathBuf};

use super::{ANSWERED, CHECK_FAILED, print};
use crate::error::{Error, Result};
use crate::format::output::{is_same_file, write_text};
use crate::harness::report::{Report, cactus, html};

/// Summarize result files, and plot them
#[derive(clap::Args)]
#[command(after_help = "Example:\n  wsp report shard-1.csv shard-2.csv -o report.html")]
pub(super) struct Arguments {
    /// Files from `wsp bench`, all run under the same limits
    #[arg(value_name = "CSV", required = true)]
    results: Vec<PathBuf>,
    /// Write the tables and plots as one HTML file
    #[arg(short, long, value_name = "OUT.html")]
    output: Option<PathBuf>,
    /// Write the cactus plot alone
    #[arg(long, value_name = "OUT.svg")]
    cactus: Option<PathBuf>,
    /// Print JSON
    #[arg(long)]
    json: bool,
}

impl Arguments {
    pub(super) fn run(self) -> Result<u8> {
        [&self.output, &self.cactus]
            .into_iter()
            .try_for_each(|path| check_not_overwritten(&self.results, path.as_deref()))?;
        let report = Report::read(&self.results)?;
        self.cactus.iter().try_for_each(|path| write_text(path, &cactus(&report)))?;
        show(&report, self.output.as_deref(), self.json)
    }
}

/// Results take long to make, and a slip in `-o` must not cost them.
pub(super) fn check_not_overwritten(results: &[PathBuf], output: Option<&Path>) -> Result<()> {
    match output.filter(|output| results.iter().any(|results| is_same_file(results, output))) {
        Some(output) => Err(Error::Usage(format!(
            "the report would overwrite the results in {}",
            output.display()
        ))),
        None => Ok(()),
    }
}

pub(super) fn show(report: &Report, html_path: Option<&Path>, as_json: bool) -> Result<u8> {
    print::warnings(&report.warnings);
    if html_path.is_some() {
        print::to(html_path, |out| out.write_all(html(report).as_bytes()))?;
    }
    if html_path.is_none() || print::file(html_path).is_some() {
        print::either(as_json, report, report)?;
    }
    Ok(if report.disagreements.is_empty() { ANSWERED } else { CHECK_FAILED })
}
