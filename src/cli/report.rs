//! `wsp report`

use std::path::{Path, PathBuf};

use super::{ANSWERED, CHECK_FAILED, print};
use crate::error::Result;
use crate::format::output::write_text;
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
        let report = Report::read(&self.results)?;
        self.cactus.iter().try_for_each(|path| write_text(path, &cactus(&report)))?;
        show(&report, self.output.as_deref(), self.json)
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
