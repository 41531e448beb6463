//! `wsp kernel`

use std::path::PathBuf;

use serde_json::json;

use super::arguments::Input;
use super::{ANSWERED, print};
use crate::budget::Budget;
use crate::error::Result;
use crate::format::aligned;
use crate::kernel::{Kernel, Size};
use crate::{Format, Verdict};

/// Report what each kernel rule removes, and write the kernel
#[derive(clap::Args)]
#[command(after_help = "Example:\n  wsp kernel big.txt -o small.json")]
pub(super) struct Arguments {
    #[command(flatten)]
    input: Input,
    /// Write the kernel as a JSON instance with the same verdict; - is standard output
    #[arg(short, long, value_name = "OUT.json")]
    output: Option<PathBuf>,
    /// Print JSON
    #[arg(long)]
    json: bool,
}

impl Arguments {
    pub(super) fn run(self) -> Result<u8> {
        let instance = self.input.read()?;
        let kernel = Kernel::of(&instance.problem, &Budget::new(None))?;
        let (before, after) = (Size::of(&instance.problem), kernel.size());
        let components =
            if kernel.verdict().is_some() { 0 } else { kernel.problem.linked_steps().units() };
        let verdict = kernel.verdict().map_or(Verdict::Unknown, Verdict::of);
        let row = |name: String, size: Size| {
            vec![name, size.steps.to_string(), size.users.to_string(), size.constraints.to_string()]
        };
        let mut rows = vec![
            ["", "steps", "users", "constraints"].map(String::from).to_vec(),
            row("instance".into(), before),
        ];
        rows.extend(kernel.removed.map(|(rule, size)| row(format!("removed by {rule}"), size)));
        rows.push(row("kernel".into(), after));
        let ending = if verdict == Verdict::Unknown {
            format!("components: {components}")
        } else {
            format!("the kernel settles it: {verdict}")
        };
        let table = format!("{}{ending}", aligned(&rows));
        if let Some(path) = &self.output {
            let text = kernel.to_instance(&instance).to_text(Format::Json)?;
            print::to(Some(path), |out| out.write_all(text.as_bytes()))?;
            if print::file(Some(path)).is_none() {
                print::note(table);
                return Ok(ANSWERED);
            }
        }
        let removed: serde_json::Map<_, _> = kernel
            .removed
            .iter()
            .map(|(rule, size)| (rule.replace(' ', "_"), json!(size)))
            .collect();
        let json = json!({"verdict": verdict, "instance": before, "kernel": after, "removed": removed, "components": components});
        print::either(self.json, json, format_args!("{table}\n")).map(|()| ANSWERED)
    }
}
