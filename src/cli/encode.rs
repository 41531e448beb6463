//! `wsp encode`

use std::path::PathBuf;

use serde_json::json;

use super::arguments::Input;
use super::{ANSWERED, print};
use crate::Encoding;
use crate::error::{Error, Result};

/// Write an instance as DIMACS CNF, for any SAT solver
#[derive(clap::Args)]
#[command(after_help = "Example:\n  wsp encode big.txt -o big.cnf")]
pub(super) struct Arguments {
    #[command(flatten)]
    input: Input,
    /// The encoding
    #[arg(long, default_value = "sparse", value_parser = Encoding::ALL.map(Encoding::name))]
    encoding: String,
    /// Encode the whole problem, not its kernel
    #[arg(long)]
    no_kernel: bool,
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
