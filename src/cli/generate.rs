//! `wsp generate`

use std::ops::Range;
use std::path::{Path, PathBuf};
use std::time::Duration;

use serde_json::json;

use super::arguments::{FormatName, positive, seconds};
use super::solve::answer_text;
use super::{ANSWERED, print};
use crate::error::{Error, Result};
use crate::format::output::write_text;
use crate::harness::corpus::answer_path;
use crate::harness::generate::{Generated, Generator, find_threshold};
use crate::os::Destination;
use crate::{Format, Options, Plan, Verdict};

/// Write random instances. The same arguments give the same bytes on every platform
#[derive(clap::Args)]
#[command(subcommand_value_name = "FAMILY", subcommand_help_heading = "Families")]
#[command(after_help = "Examples:
  wsp generate phase --steps 30 --separations 65 --seed 1
  wsp generate planted --steps 40 --count 10 --seed 1 -o suite
  wsp generate phase --steps 30 --find-threshold --seed 1")]
pub(super) struct Arguments {
    #[command(subcommand)]
    family: Generator,
    /// The seed of the first instance
    #[arg(long, global = true, default_value_t = 0, value_name = "N")]
    seed: u64,
    /// Write this many instances into the folder OUT, each named after its seed
    #[arg(long, global = true, value_name = "N", value_parser = positive)]
    count: Option<usize>,
    /// The format to write
    #[arg(long, global = true, default_value = "json", ignore_case = true)]
    format: FormatName,
    /// The file or folder to write [default: standard output]
    #[arg(short, long, global = true, value_name = "OUT")]
    output: Option<PathBuf>,
    /// Print the number of separations at which half of --count (100) seeds are satisfiable
    #[arg(long, global = true, conflicts_with = "output")]
    find_threshold: bool,
    /// Give up the search for the threshold after this long
    #[arg(long, global = true, value_name = "SECONDS", value_parser = seconds, requires = "find_threshold")]
    timeout: Option<Duration>,
    /// Print the threshold as JSON
    #[arg(long, global = true, requires = "find_threshold")]
    json: bool,
}

impl Arguments {
    pub(super) fn run(self) -> Result<u8> {
        match (print::file(self.output.as_deref()), self.count) {
            _ if self.find_threshold => self.show_threshold(self.count.unwrap_or(100))?,
            (None, Some(2..)) => {
                return Err(Error::Usage(
                    "--count needs a folder to write to: give -o FOLDER".into(),
                ));
            }
            (Some(folder), count) if count.is_some() || folder.is_dir() => {
                let extension =
                    if Format::from(self.format) == Format::Json { "json" } else { "txt" };
                std::fs::create_dir_all(folder).map_err(Error::io(folder))?;
                self.seeds(count.unwrap_or(1))?.try_for_each(|seed| {
                    self.write(seed, Some(&folder.join(format!("{seed}.{extension}"))))
                })?;
            }
            (file, _) => self.write(self.seed, file)?,
        }
        Ok(ANSWERED)
    }

    fn seeds(&self, count: usize) -> Result<Range<u64>> {
        Ok(self.seed
            ..self
                .seed
                .checked_add(count as u64)
                .ok_or_else(|| Error::Usage("the seed is too large for this count".into()))?)
    }

    fn write(&self, seed: u64, path: Option<&Path>) -> Result<()> {
        let Generated { instance, plan } = self.family.generate(seed)?;
        print::warnings(if seed == self.seed { instance.warnings() } else { &[] });
        let text = instance.to_text(self.format.into())?;
        print::to(path, |out| out.write_all(text.as_bytes()))?;
        match (
            path.filter(|path| matches!(Destination::for_writing(path), Ok(Destination::File(_))))
                .map(answer_path),
            plan,
        ) {
            (Some(answer), Some(plan)) => write_text(
                &answer,
                &answer_text(Verdict::Sat, Some(&Plan::complete(&instance, &plan))),
            )?,
            (Some(answer), None) if answer.exists() => print::warnings(&[format!(
                "{} is older, and may not be this instance's answer",
                answer.display()
            )]),
            _ => {}
        }
        Ok(())
    }

    fn show_threshold(&self, count: usize) -> Result<()> {
        let mut options = Options::new().threads(0);
        options.timeout = self.timeout;
        let probed = |separations, satisfiable| {
            print::note(format_args!(
                "{separations} separations: {satisfiable} of {count} satisfiable"
            ))
        };
        let threshold = find_threshold(&self.family, self.seeds(count)?, &options, probed)?;
        print::either(
            self.json,
            json!({"separations": threshold, "samples": count}),
            format_args!("{threshold}\n"),
        )
    }
}
