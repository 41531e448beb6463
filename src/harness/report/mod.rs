//! Scores and plots from result rows.

mod families;
mod html;
mod merge;
mod plots;

use std::collections::BTreeMap;
use std::path::PathBuf;

pub(crate) use html::html;
use itertools::Itertools;
pub(crate) use plots::cactus;

use super::results::{self, Certificate, Row, Status};
use crate::error::{Error, Result};
use crate::format::Source;

const VIRTUAL_BEST: &str = "virtual best";

#[derive(serde::Serialize)]
pub(crate) struct Score {
    solver: String,
    solved: usize,
    sat: usize,
    unsat: usize,
    /// Those of `unsat` whose certificate was accepted.
    certified: usize,
    timeout: usize,
    memout: usize,
    unsupported: usize,
    crash: usize,
    wrong: usize,
    /// Instances that other solvers were run on, and this one not.
    not_run: usize,
    /// The mean time, with an unsolved instance counted as twice the limit.
    par2_s: f64,
    /// Instances that no other solver solved.
    unique_wins: usize,
}

#[derive(serde::Serialize)]
pub(crate) struct Disagreement {
    instance: String,
    sat: Vec<String>,
    unsat: Vec<String>,
    wrong: Vec<String>,
    /// A plan that costs less than another run says that any can.
    #[serde(skip_serializing_if = "Option::is_none")]
    costs: Option<String>,
}

#[derive(serde::Serialize)]
pub(crate) struct Report {
    instances: usize,
    limits: String,
    timeout_s: f64,
    /// The best first.
    solvers: Vec<Score>,
    virtual_best: Score,
    families: Vec<families::FamilyScores>,
    pub(crate) disagreements: Vec<Disagreement>,
    missing_shards: Vec<String>,
    #[serde(skip)]
    rows: Vec<Row>,
    /// By instance and solver: the median of the repeats.
    #[serde(skip)]
    runs: BTreeMap<String, BTreeMap<String, Row>>,
    #[serde(skip)]
    pub(crate) warnings: Vec<String>,
}

fn penalized(row: Option<&Row>, timeout: f64) -> f64 {
    row.filter(|row| row.status.is_solved()).map_or(2.0 * timeout, |row| row.wall_s)
}

fn clash_of_costs(rows: &[&Row]) -> Option<String> {
    let (cost, finder) = rows.iter().filter_map(|row| Some((row.cost?, &row.solver))).min()?;
    let bound =
        |row: &Row| if row.status == Status::Unsat { Some(u64::MAX) } else { row.lower_bound };
    match rows.iter().filter_map(|row| Some((bound(row)?, &row.solver))).max()? {
        (u64::MAX, other) => Some(format!("cost {cost} from {finder}, but no plan from {other}")),
        (lower, other) => (cost < lower)
            .then(|| format!("cost {cost} from {finder}, but at least {lower} from {other}")),
    }
}

fn fastest(runs: &BTreeMap<String, Row>) -> Option<&Row> {
    runs.values().filter(|row| row.status.is_solved()).min_by(|a, b| a.wall_s.total_cmp(&b.wall_s))
}

impl Report {
    /// Merges result files. A row that is in several of them counts once.
    pub(crate) fn read(paths: &[PathBuf]) -> Result<Self> {
        let (mut files, mut warnings) = (Vec::new(), Vec::new());
        for path in paths {
            let (own, warning) = results::read(&Source::read(path)?)?;
            files.push(own);
            warnings.extend(warning);
        }
        let empty_files = files.iter().filter(|rows| rows.is_empty()).count();
        let mut report = Self::new(merge::merged(files, &mut warnings))?;
        report.missing_shards = merge::missing_shards(&report.rows, empty_files);
        if !report.missing_shards.is_empty() {
            let missing =
                report.missing_shards.iter().map(|shard| format!("shard {shard}")).join(", ");
            warnings.insert(
                0,
                format!("missing: {missing}; the scores are for a part of the instances"),
            );
        }
        report.warnings.extend(warnings);
        Ok(report)
    }

    pub(crate) fn new(rows: Vec<Row>) -> Result<Self> {
        let limits = match &rows.iter().map(Row::limits).unique().collect::<Vec<_>>()[..] {
            [] => return Err(Error::Usage("there are no runs to report on".into())),
            [limits] => limits.clone(),
            several => {
                return Err(Error::Usage(format!(
                    "runs under different limits cannot be compared: {}",
                    several.join("; ")
                )));
            }
        };
        let mut warnings = Vec::new();
        let timeout_s = rows[0].timeout_s.unwrap_or_else(|| {
            warnings.push("no time limit is recorded, so the longest run stands for it".into());
            rows.iter().map(|row| row.wall_s).fold(0.0, f64::max)
        });
        for (what, values) in [
            ("machines", rows.iter().map(|row| &row.machine).unique().count()),
            ("versions", rows.iter().map(|row| &row.version).unique().count()),
        ] {
            warnings.extend(
                (values > 1).then(|| format!("the runs are from {values} different {what}")),
            );
        }
        let mut runs: BTreeMap<String, BTreeMap<String, Row>> = BTreeMap::new();
        let mut disagreements = Vec::new();
        for (instance, own) in rows
            .iter()
            .into_group_map_by(|row| &row.instance)
            .into_iter()
            .sorted_by_key(|group| group.0)
        {
            let saying = |status| {
                own.iter()
                    .filter(|row| row.status == status)
                    .map(|row| row.solver.clone())
                    .unique()
                    .collect::<Vec<_>>()
            };
            let claims = Disagreement {
                instance: instance.clone(),
                sat: saying(Status::Sat),
                unsat: saying(Status::Unsat),
                wrong: saying(Status::Wrong),
                costs: clash_of_costs(&own),
            };
            disagreements.extend(
                (claims.costs.is_some()
                    || !claims.wrong.is_empty()
                    || (!claims.sat.is_empty() && !claims.unsat.is_empty()))
                .then_some(claims),
            );
            for (solver, mut repeats) in own.into_iter().into_group_map_by(|row| &row.solver) {
                repeats.sort_by(|a, b| {
                    penalized(Some(a), timeout_s).total_cmp(&penalized(Some(b), timeout_s))
                });
                // One wrong answer outweighs any number of right ones.
                let typical = repeats
                    .iter()
                    .find(|row| row.status == Status::Wrong)
                    .unwrap_or(&repeats[repeats.len() / 2]);
                runs.entry(instance.clone())
                    .or_default()
                    .insert(solver.clone(), (*typical).clone());
            }
        }
        let mut solvers: Vec<Score> = rows
            .iter()
            .map(|row| &row.solver)
            .unique()
            .map(|solver| Score::new(solver, &runs, timeout_s, |by_solver| by_solver.get(solver)))
            .collect();
        solvers.sort_by(|a, b| a.par2_s.total_cmp(&b.par2_s));
        warnings.extend(solvers.iter().filter(|score| score.not_run > 0).map(|score| {
            format!(
                "{} has no run on {} instance(s), which count as unsolved",
                score.solver, score.not_run
            )
        }));
        let virtual_best = Score {
            not_run: 0,
            unique_wins: 0,
            ..Score::new(VIRTUAL_BEST, &runs, timeout_s, fastest)
        };
        Ok(Self {
            instances: runs.len(),
            limits,
            timeout_s,
            solvers,
            virtual_best,
            families: families::by_family(&runs, |row| penalized(row, timeout_s)),
            disagreements,
            missing_shards: Vec::new(),
            rows,
            runs,
            warnings,
        })
    }

    /// The headings and rows of the table of scores.
    fn score_table(&self) -> Vec<Vec<String>> {
        let headings = [
            "solver",
            "solved",
            "sat",
            "unsat",
            "timeout",
            "memout",
            "unsupported",
            "crash",
            "wrong",
            "PAR-2 (s)",
            "unique wins",
        ];
        let certifies = self.rows.iter().any(|row| row.certificate.is_some());
        let cells = |score: &Score| {
            let counts = [
                score.solved,
                score.sat,
                score.unsat,
                score.timeout,
                score.memout,
                score.unsupported,
                score.crash,
                score.wrong,
            ];
            let mut cells = vec![results::one_line(&score.solver)];
            cells.extend(counts.map(|count| count.to_string()));
            cells.extend([format!("{:.4}", score.par2_s), score.unique_wins.to_string()]);
            cells.extend(certifies.then(|| score.certified.to_string()));
            cells
        };
        [headings.into_iter().chain(certifies.then_some("certified")).map(String::from).collect()]
            .into_iter()
            .chain(self.solvers.iter().chain([&self.virtual_best]).map(cells))
            .collect()
    }
}

impl Score {
    fn new<'a>(
        solver: &str,
        runs: &'a BTreeMap<String, BTreeMap<String, Row>>,
        timeout: f64,
        pick: impl Fn(&'a BTreeMap<String, Row>) -> Option<&'a Row>,
    ) -> Self {
        let count =
            |status| runs.values().filter_map(&pick).filter(|row| row.status == status).count();
        let is_unique_win = |by_solver: &&'a BTreeMap<String, Row>| {
            pick(by_solver).is_some_and(|row| row.status.is_solved())
                && by_solver.values().filter(|row| row.status.is_solved()).count() == 1
        };
        Self {
            solver: solver.into(),
            solved: count(Status::Sat) + count(Status::Unsat),
            sat: count(Status::Sat),
            unsat: count(Status::Unsat),
            certified: runs
                .values()
                .filter_map(&pick)
                .filter(|row| row.certificate == Some(Certificate::Accepted))
                .count(),
            timeout: count(Status::Timeout),
            memout: count(Status::Memout),
            unsupported: count(Status::Unsupported),
            crash: count(Status::Crash),
            wrong: count(Status::Wrong),
            not_run: runs.values().filter(|by_solver| pick(by_solver).is_none()).count(),
            par2_s: runs.values().map(|by_solver| penalized(pick(by_solver), timeout)).sum::<f64>()
                / runs.len() as f64,
            unique_wins: runs.values().filter(is_unique_win).count(),
        }
    }
}

impl std::fmt::Display for Disagreement {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let sides = [("sat", &self.sat), ("unsat", &self.unsat), ("wrong", &self.wrong)]
            .into_iter()
            .filter(|side| !side.1.is_empty());
        f.write_str(&results::one_line(&format!(
            "{}: {}",
            self.instance,
            sides
                .map(|(claim, solvers)| format!("{claim} from {}", solvers.join(", ")))
                .chain(self.costs.clone())
                .join("; ")
        )))
    }
}

impl std::fmt::Display for Report {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        writeln!(
            f,
            "{} instances, {} runs; limits: {}",
            self.instances,
            self.rows.len(),
            self.limits
        )?;
        f.write_str(&crate::format::aligned(&self.score_table()))?;
        if self.families.len() > 1 {
            writeln!(f, "\n{}", crate::format::aligned(&families::table(&self.families)))?;
        }
        writeln!(f, "disagreements: {}", self.disagreements.len())?;
        self.disagreements.iter().try_for_each(|disagreement| writeln!(f, "  {disagreement}"))
    }
}
