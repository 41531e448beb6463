//! Runs strategies against each other, the known answers and the checker.

use std::io::Seek;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::{Path, PathBuf};
use std::sync::{Mutex, PoisonError};
use std::time::Duration;

use itertools::Itertools;

use super::corpus::{InstanceFile, answer_path, known_verdict};
use super::generate::{Random, costs, medium, mixed};
use super::run::time_to_check;
use super::shrink::{shrink, shrink_with_costs};
use crate::checker::Checked;
use crate::cnf::Encoding;
use crate::error::{Error, Result};
use crate::format::Reader;
use crate::format::output::{allow_rewriting, write_text};
use crate::model::{Format, Instance, Price, Verdict};
use crate::optimize::{Optimum, optimize};
use crate::solve::{EngineKind, Options, Solver, Strategy, solve};
use crate::threads::share_out;

/// Shrinking is slow, and one fault tends to show on many instances.
const MOST_SHRUNK: usize = 5;

pub(crate) enum Case {
    File(InstanceFile),
    /// A size and a seed.
    Random(Size, u64),
}

#[derive(Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
pub(crate) enum Size {
    /// Up to 7 steps, which exhaustive search can follow
    Small,
    /// 15 to 70 steps, with a SAT solver as the witness
    Medium,
}

pub(crate) struct Crosscheck {
    pub(crate) strategies: Vec<Strategy>,
    /// Whether a strategy is left out where it has little chance.
    pub(crate) spare_the_slow: bool,
    /// Whether each `unsat` of a strategy that can write certificates has to come with one.
    pub(crate) certify: bool,
    /// Whether the strategies optimize, and must agree on the least cost.
    pub(crate) optimize: bool,
    pub(crate) threads: usize,
    pub(crate) timeout: Duration,
    pub(crate) jobs: usize,
    pub(crate) reader: Reader,
    /// Where shrunk instances go.
    pub(crate) folder: PathBuf,
}

#[derive(Default, serde::Serialize)]
pub(crate) struct Summary {
    pub(crate) instances: usize,
    /// Runs whose verdict met another run's or a known answer.
    pub(crate) compared: usize,
    /// Runs whose verdict had nothing to meet.
    pub(crate) unopposed: usize,
    /// Runs whose `unsat` has a certificate that the checker accepts.
    pub(crate) certified: usize,
    pub(crate) skipped: usize,
    pub(crate) timed_out: usize,
    /// One message for each run that broke down.
    pub(crate) crashes: Vec<String>,
    pub(crate) disagreements: Vec<Disagreement>,
    /// One message for each instance that could not be read.
    pub(crate) broken: Vec<String>,
}

#[derive(serde::Serialize)]
pub(crate) struct Disagreement {
    pub(crate) instance: String,
    /// Who said what.
    pub(crate) claims: String,
    pub(crate) saved: Option<String>,
    pub(crate) replay: Option<String>,
}

#[derive(PartialEq)]
enum Claim {
    Verdict(Verdict),
    /// `unsat`, with a certificate that has been accepted.
    Certified,
    /// A plan of this cost, and no cheaper one than this.
    Bounds {
        cost: Price,
        lower: Price,
    },
    /// An answer that failed its check.
    Invalid(String),
    Skipped,
    Crashed(String),
}

impl Claim {
    fn is(&self, verdict: Verdict) -> bool {
        verdict
            == match *self {
                Self::Verdict(own) => own,
                Self::Certified => Verdict::Unsat,
                Self::Bounds { .. } => Verdict::Sat,
                Self::Invalid(_) | Self::Skipped | Self::Crashed(_) => return false,
            }
    }
}

/// The positions of two claims, of which the first has a plan that the second says cannot be.
fn clash_of_costs<'a>(
    claims: impl Iterator<Item = &'a Claim> + Clone,
) -> Option<[(usize, Price); 2]> {
    let bounds = claims.enumerate().filter_map(|(at, claim)| match *claim {
        Claim::Bounds { cost, lower } => Some([(at, cost), (at, lower)]),
        _ => None,
    });
    let cheapest = bounds.clone().map(|bound| bound[0]).min_by_key(|bound| bound.1)?;
    let highest = bounds.map(|bound| bound[1]).max_by_key(|bound| bound.1)?;
    (cheapest.1 < highest.1).then_some([cheapest, highest])
}

/// Has a strategy that said `unsat` show it. Writing and checking each have their own time limit.
fn certified(instance: &Instance, options: &Options) -> Result<Claim> {
    let (strategy, name) = (&options.strategy, Path::new("its certificate"));
    let mut file = tempfile::spooled_tempfile(16 << 20);
    if Solver::new(options).certify(&instance.problem, None, (name, &mut file))?.is_some() {
        return Ok(Claim::Invalid(format!(
            "{strategy} says unsat, but not when asked to certify it"
        )));
    }
    file.rewind().map_err(Error::io(name))?;
    let patient = options.clone().timeout(time_to_check(options.timeout.unwrap_or_default()));
    let cause = match crate::verify_certificate_from(instance, "it", file, &patient) {
        Ok(Checked { flaw: None, .. }) => return Ok(Claim::Certified),
        Ok(Checked { flaw: Some(flaw), .. }) => flaw.to_string(),
        Err(error @ Error::Input { .. }) => error.to_string(),
        Err(error) => return Err(error),
    };
    Ok(Claim::Invalid(format!("{strategy} wrote a certificate that is rejected: {cause}")))
}

/// The native search, and witnesses that share nothing with it, not even the kernel.
fn suits_medium_instances(strategy: &Strategy) -> bool {
    match strategy.engine {
        EngineKind::Auto => strategy.kernel,
        EngineKind::Pattern => true,
        EngineKind::Mwp | EngineKind::Splr | EngineKind::Brute => false,
        _ if strategy.whole_solver().is_some() => true,
        _ => !strategy.kernel && strategy.encoding == Encoding::default(),
    }
}

impl Crosscheck {
    pub(crate) fn run(
        &self,
        cases: impl Iterator<Item = Case> + Send,
        finished_one: impl Fn() + Sync,
    ) -> Result<Summary> {
        let summary = Mutex::new(Summary::default());
        share_out(cases, self.jobs, |case| self.check(&case, &summary).map(|()| finished_one()))?;
        Ok(summary.into_inner().unwrap_or_else(PoisonError::into_inner))
    }

    fn claim(&self, instance: &Instance, strategy: &Strategy) -> Result<Claim> {
        let is_hopeless = || {
            let problem = &if self.optimize {
                instance.costs.widened(instance)
            } else {
                instance.problem.clone()
            };
            problem.rights.counts(problem.steps).iter().map(|&count| count as f64).product::<f64>()
                > 1e8
        };
        if self.spare_the_slow && strategy.engine == EngineKind::Brute && is_hopeless() {
            return Ok(Claim::Skipped);
        }
        let options =
            Options::new().strategy(strategy.clone()).timeout(self.timeout).threads(self.threads);
        let optimum = || {
            let Optimum { verdict, cost, lower_bound, .. } = optimize(instance, &options)?;
            crate::budget::Budget::new(None).check()?;
            Ok(cost
                .zip(lower_bound)
                .map_or(Claim::Verdict(verdict), |(cost, lower)| Claim::Bounds { cost, lower }))
        };
        let answer = || match solve(instance, &options)?.verdict {
            Verdict::Unsat if self.certify && strategy.can_certify() => {
                match certified(instance, &options) {
                    Err(Error::Timeout | Error::Unsupported(_)) => {
                        Ok(Claim::Verdict(Verdict::Unsat))
                    }
                    claim => claim,
                }
            }
            verdict => Ok(Claim::Verdict(verdict)),
        };
        Ok(
            match catch_unwind(AssertUnwindSafe(
                || if self.optimize { optimum() } else { answer() },
            )) {
                Ok(Ok(claim)) => claim,
                Ok(Err(Error::Unsupported(_))) => Claim::Skipped,
                Ok(Err(Error::WrongAnswer(message))) => Claim::Invalid(message),
                Ok(Err(Error::SolverFailed(message))) => Claim::Crashed(message),
                Ok(Err(error)) => return Err(error),
                Err(_) => Claim::Crashed(format!("{strategy} panicked")),
            },
        )
    }

    fn check(&self, case: &Case, summary: &Mutex<Summary>) -> Result<()> {
        let (name, instance, known) = match case {
            Case::File(file) => {
                let read = || {
                    Ok((
                        file.path.display().to_string(),
                        self.reader.read(&file.path)?,
                        // Prices can give a plan to an instance that has none without them.
                        known_verdict(&file.path)?
                            .filter(|&known| !self.optimize || known == Verdict::Sat),
                    ))
                };
                match file.unless_broken(read())? {
                    Ok(read) => read,
                    Err(message) => {
                        summary.lock().unwrap_or_else(PoisonError::into_inner).broken.push(message);
                        return Ok(());
                    }
                }
            }
            Case::Random(Size::Small, seed) if self.optimize => {
                (format!("mixed-costs, seed {seed}"), costs::any_tiny(*seed), None)
            }
            Case::Random(Size::Medium, seed) if self.optimize => {
                let instance =
                    costs::with_any_costs(medium::any_mix(*seed), &mut Random::new(!seed));
                (format!("medium with costs, seed {seed}"), instance, None)
            }
            Case::Random(Size::Small, seed) => {
                (format!("mixed, seed {seed}"), mixed::any_mix(*seed), None)
            }
            Case::Random(Size::Medium, seed) => {
                (format!("medium, seed {seed}"), medium::any_mix(*seed), None)
            }
        };
        let is_picky = self.spare_the_slow && matches!(case, Case::Random(Size::Medium, _));
        let claims: Vec<(&Strategy, Claim)> = self
            .strategies
            .iter()
            .filter(|strategy| !is_picky || suits_medium_instances(strategy))
            .map(|strategy| Ok((strategy, self.claim(&instance, strategy)?)))
            .collect::<Result<_>>()?;
        let saying =
            |verdict| claims.iter().filter(move |claim| claim.1.is(verdict)).map(|claim| claim.0);
        let invalid = || {
            claims.iter().filter_map(|(strategy, claim)| {
                if let Claim::Invalid(message) = claim { Some((*strategy, message)) } else { None }
            })
        };
        let answered =
            saying(Verdict::Sat).count() + saying(Verdict::Unsat).count() + invalid().count();
        let is_claimed = |verdict| known == Some(verdict) || saying(verdict).next().is_some();
        let clash = clash_of_costs(claims.iter().map(|claim| &claim.1));
        let disagrees = clash.is_some()
            || invalid().next().is_some()
            || (is_claimed(Verdict::Sat) && is_claimed(Verdict::Unsat));
        let mut summary = summary.lock().unwrap_or_else(PoisonError::into_inner);
        summary.instances += 1;
        let certified = claims.iter().filter(|claim| claim.1 == Claim::Certified).count();
        summary.certified += certified;
        *if answered > 1 || certified > 0 || known.is_some() || disagrees {
            &mut summary.compared
        } else {
            &mut summary.unopposed
        } += answered;
        summary.timed_out += saying(Verdict::Unknown).count();
        for (_, claim) in &claims {
            match claim {
                Claim::Bounds { cost, lower } => summary.timed_out += usize::from(cost > lower),
                Claim::Skipped => summary.skipped += 1,
                Claim::Crashed(message) => summary.crashes.push(format!("{name}: {message}")),
                _ => {}
            }
        }
        if !disagrees {
            return Ok(());
        }
        let side = |verdict| {
            let voices = saying(verdict)
                .map(ToString::to_string)
                .chain((known == Some(verdict)).then(|| "the known answer".into()))
                .join(", ");
            (!voices.is_empty()).then(|| format!("{verdict} from {voices}"))
        };
        let text = [Verdict::Sat, Verdict::Unsat]
            .into_iter()
            .filter_map(side)
            .chain(clash.map(|[(first, cost), (second, lower)]| {
                format!(
                    "cost {cost} from {}, but at least {lower} from {}",
                    claims[first].0, claims[second].0
                )
            }))
            .chain(invalid().map(|claim| claim.1.clone()).take(3))
            .join("; ");
        let mut disagreement =
            Disagreement { instance: name, claims: text, saved: None, replay: None };
        if summary.disagreements.len() < MOST_SHRUNK {
            // Against a known answer alone, a second opinion is needed that a smaller instance can be put to.
            let referee = Strategy::default();
            let suspects: Vec<&Strategy> = match (
                invalid().next(),
                saying(Verdict::Sat).next(),
                saying(Verdict::Unsat).next(),
            ) {
                (Some((strategy, _)), ..) => vec![strategy],
                _ if let Some(clash) = clash => clash.map(|side| claims[side.0].0).into(),
                (None, sat, unsat) => {
                    [sat, unsat].map(|side| side.unwrap_or(&referee)).into_iter().dedup().collect()
                }
            };
            let (path, replay) = self.save(&instance, known, &suspects)?;
            (disagreement.saved, disagreement.replay) =
                (Some(path.display().to_string()), Some(replay));
        }
        summary.disagreements.push(disagreement);
        Ok(())
    }

    fn shows_fault(&self, instance: &Instance, suspects: &[&Strategy]) -> bool {
        let claims: Vec<Claim> =
            suspects.iter().filter_map(|strategy| self.claim(instance, strategy).ok()).collect();
        claims.iter().any(|claim| matches!(claim, Claim::Invalid(_)))
            || clash_of_costs(claims.iter()).is_some()
            || [Verdict::Sat, Verdict::Unsat]
                .iter()
                .all(|&verdict| claims.iter().any(|claim| claim.is(verdict)))
    }

    /// Saves the smallest instance that shows the fault, and beside it the command that replays it.
    fn save(
        &self,
        instance: &Instance,
        known: Option<Verdict>,
        suspects: &[&Strategy],
    ) -> Result<(PathBuf, String)> {
        let in_own_format =
            |problem| Instance { format: instance.format, ..Instance::numbered(problem) };
        let shrinks =
            !self.optimize && self.shows_fault(&in_own_format(instance.problem.clone()), suspects);
        let smallest = match shrinks {
            true => in_own_format(shrink(instance.problem.clone(), |problem| {
                self.shows_fault(&in_own_format(problem.clone()), suspects)
            })),
            false if self.optimize => {
                shrink_with_costs(instance.clone(), |smaller| self.shows_fault(smaller, suspects))
            }
            false => instance.clone(),
        };
        crate::budget::Budget::new(None).check()?;
        let (text, extension) = match smallest.to_text(smallest.format) {
            Ok(text) if smallest.format != Format::Json => (text, "txt"),
            _ => (smallest.to_text(Format::Json)?, "json"),
        };
        std::fs::create_dir_all(&self.folder).map_err(Error::io(&self.folder))?;
        let digest = super::results::content([text.as_str()]);
        // Named by content, so that no other instance is ever overwritten.
        let path = self
            .folder
            .join(format!("{}.{extension}", digest.rsplit('-').next().unwrap_or_default()));
        [&path, &answer_path(&path)].into_iter().for_each(|kept| allow_rewriting(kept));
        write_text(&path, &text)?;
        if let Some(known) = known.filter(|_| !shrinks) {
            write_text(&answer_path(&path), &format!("{known}\n"))?;
        }
        let replay = self.replay_command(&path, suspects);
        let (extension, script) = crate::os::script(&replay);
        write_text(&path.with_extension(extension), &script)?;
        Ok((path, replay))
    }

    fn replay_command(&self, path: &Path, suspects: &[&Strategy]) -> String {
        let mut words = vec![
            "wsp".into(),
            "crosscheck".into(),
            path.display().to_string(),
            "--timeout".into(),
            self.timeout.as_secs_f64().to_string(),
        ];
        if self.threads > 1 {
            words.extend(["--threads".into(), self.threads.to_string()]);
        }
        words.extend(self.optimize.then(|| "--optimize".into()));
        words.extend(self.certify.then(|| "--certify".into()));
        for strategy in suspects {
            words.extend(["--solver".into(), strategy.to_string()]);
        }
        for external in suspects.iter().filter_map(|strategy| strategy.external()).dedup() {
            words.extend(["--external".into(), format!("{}={}", external.name, external.command)]);
        }
        crate::os::join_command(&words)
    }
}
