//! `wsp encode`

use std::path::PathBuf;

use serde_json::json;

use super::arguments::Input;
use super::{ANSWERED, print};
use crate::Encoding;
use crate::error::{Error, Result};

/// Write an instance as DIMACS CNF, for any SAT solver, or as WCNF for MaxSAT solvers
#[derive(clap::Args)]
#[command(
    after_help = "Examples:\n  wsp encode big.txt -o big.cnf\n  wsp encode priced.json --wcnf -o priced.wcnf"
)]
pub(super) struct Arguments {
    #[command(flatten)]
    input: Input,
    /// The encoding
    #[arg(long, default_value = "sparse", value_parser = Encoding::ALL.map(Encoding::name))]
    encoding: String,
    /// Encode the whole problem, not its kernel
    #[arg(long)]
    no_kernel: bool,
    /// Write the problem of `wsp optimize`, whose optimum is the least cost. It has no kernel
    #[arg(long)]
    wcnf: bool,
    /// The format of the MaxSAT Evaluation since 2022, or the one before, with a "p wcnf" line
    #[arg(long, value_name = "FORMAT", default_value = "new", value_parser = ["new", "old"], requires = "wcnf")]
    wcnf_format: String,
    /// The file to write [default: standard output]
    #[arg(short, long, value_name = "OUT.cnf")]
    output: Option<PathBuf>,
    /// Print the formula's size as JSON
    #[arg(long)]
    json: bool,
}

impl Arguments {
    pub(super) fn run(self) -> Result<u8> {
        if self.json && print::file(self.output.as_deref()).is_none() {
            return Err(Error::Usage(
                "--json needs -o FILE, since the formula would go to standard output too".into(),
            ));
        }
        let instance = self.input.read()?;
        if self.wcnf {
            let wcnf = crate::encode_wcnf(&instance, self.encoding.parse()?)?;
            print::to(self.output.as_deref(), |out| {
                if self.wcnf_format == "old" { wcnf.write_old(out) } else { wcnf.write(out) }
            })?;
            let (hard, soft) = (wcnf.hard_clauses(), wcnf.soft_clauses());
            let size = json!({"variables": wcnf.variables(), "clauses": hard + soft, "hard": hard, "soft": soft});
            return print::either(self.json, size, "").map(|()| ANSWERED);
        }
        let cnf = crate::encode(&instance, self.encoding.parse()?, !self.no_kernel)?;
        if let Some(verdict) = cnf.settled() {
            print::note(format_args!(
                "note: the kernel found this instance {verdict}, so the formula is trivial; --no-kernel exports the whole problem"
            ));
        }
        print::to(self.output.as_deref(), |out| cnf.write(out))?;
        print::either(self.json, json!({"variables": cnf.variables(), "clauses": cnf.clauses(), "settled": cnf.settled()}), "").map(|()| ANSWERED)
    }
}
