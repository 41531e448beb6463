//! Static resiliency: a smallest set of users whose absence leaves no plan.
//!
//! Such a set must take a user from every plan, so the search finds a plan and branches on its
//! users. Interchangeable users form classes, of which only the number absent matters. Plans with
//! no user in common bound the search from below.

use itertools::Itertools;

use crate::error::Result;
use crate::model::{Instance, Level, Problem, Step, User, as_set};
use crate::solve::{Options, Solver};

/// How many absences a workflow survives.
#[derive(Clone, Debug, serde::Serialize)]
#[non_exhaustive]
pub struct Resilience {
    /// The largest t such that any t users may be absent.
    pub resilience: usize,
    /// t + 1 users whose absence leaves no plan. Empty for a workflow with no steps.
    pub blocking: Vec<String>,
}

/// A plan, as the number of users that it takes from each of some classes.
type Needs = Vec<(usize, usize)>;

struct Search<'a> {
    problem: &'a Problem,
    solver: Solver<'a>,
    class_of: Level,
    classes: Vec<Vec<User>>,
    /// By class: how many are absent, and how many may be in this branch.
    absent: Vec<usize>,
    most_absent: Vec<usize>,
    known_plans: Vec<Needs>,
    /// The bound steps with the fewest users, and those users.
    bottleneck: (Vec<Step>, Vec<User>),
    best: Vec<User>,
}

/// Finds how many users may be absent, whoever they are. `None` if there is no plan to begin with.
pub fn resilience(instance: &Instance, options: &Options) -> Result<Option<Resilience>> {
    let problem = &instance.problem;
    let mut solver = Solver::new(options);
    if solver.solve(problem)?.is_none() {
        return Ok(None);
    }
    let counts = problem.rights.counts(problem.steps);
    let size = |group: &Vec<Step>| {
        if let [step] = group[..] { counts[step] } else { problem.users_of_all(group).len() }
    };
    let Some(steps) = problem.bound_groups().members().into_iter().min_by_key(size) else {
        return Ok(Some(Resilience { resilience: problem.users(), blocking: Vec::new() }));
    };
    let (best, class_of) = (problem.users_of_all(&steps), problem.interchangeable());
    let classes = class_of.members();
    let (absent, most_absent) = (vec![0; classes.len()], classes.iter().map(Vec::len).collect());
    let mut search = Search {
        problem,
        solver,
        class_of,
        classes,
        absent,
        most_absent,
        known_plans: Vec::new(),
        bottleneck: (steps, best.clone()),
        best,
    };
    search.explore()?;
    Ok(Some(Resilience {
        resilience: search.best.len() - 1,
        blocking: instance.users.names(&as_set(search.best)),
    }))
}

impl Search<'_> {
    /// The first users of each class, as many as `counts` says.
    fn first_users(&self, counts: &[usize]) -> Vec<User> {
        self.classes
            .iter()
            .zip(counts)
            .flat_map(|(class, &count)| &class[..count])
            .copied()
            .collect()
    }

    /// A plan that leaves this many users of each class alone.
    fn plan_without(&mut self, taken: &[usize]) -> Result<Option<Needs>> {
        let fits = |needs: &&Needs| {
            needs.iter().all(|&(class, count)| taken[class] + count <= self.classes[class].len())
        };
        if let Some(needs) = self.known_plans.iter().find(fits) {
            return Ok(Some(needs.clone()));
        }
        let mut rest = self.problem.clone();
        rest.rights.revoke_all(self.first_users(taken));
        // Plans that spare the scarcest users for the bottleneck leave room for more plans.
        let mut sparing = rest.clone();
        let profile = sparing.rights.add_profile(self.bottleneck.0.iter().copied());
        self.bottleneck
            .1
            .iter()
            .filter(|&&user| !rest.rights.of(user).is_empty())
            .for_each(|&user| sparing.rights.set_profile(user, profile));
        let Some(plan) = self
            .solver
            .solve(&sparing)?
            .map_or_else(|| self.solver.solve(&rest), |plan| Ok(Some(plan)))?
        else {
            return Ok(None);
        };
        let classes =
            as_set(plan).into_iter().map(|user| self.class_of.unit(user)).sorted_unstable();
        let needs: Needs =
            classes.dedup_with_count().map(|(count, class)| (class, count)).collect();
        self.known_plans.push(needs.clone());
        Ok(Some(needs))
    }

    /// The needs of a plan that this branch can frustrate, if there is hope of beating the best.
    fn plan_to_block(&mut self) -> Result<Option<Needs>> {
        let mut taken = self.absent.clone();
        let mut bound: usize = taken.iter().sum();
        let mut narrowest: Option<Needs> = None;
        while bound < self.best.len() {
            self.solver.budget.spend(1, 0)?;
            let Some(mut needs) = self.plan_without(&taken)? else {
                if narrowest.is_none() {
                    self.best = self.first_users(&self.absent);
                }
                return Ok(narrowest);
            };
            // A class that must keep enough users for this plan is open to other plans too.
            needs.retain(|&(class, count)| {
                self.classes[class].len() - count < self.most_absent[class]
            });
            let Some(copies) = needs
                .iter()
                .map(|&(class, count)| (self.classes[class].len() - taken[class]) / count)
                .min()
            else {
                break;
            };
            needs.iter().for_each(|&(class, count)| taken[class] += copies * count);
            bound += copies;
            narrowest = narrowest.filter(|other| other.len() <= needs.len()).or(Some(needs));
        }
        Ok(None)
    }

    /// Depth first, on a stack of its own: the depth can reach the number of users.
    fn explore(&mut self) -> Result<()> {
        enum Move {
            Visit,
            SetAbsent(usize, usize),
            SetMostAbsent(usize, usize),
        }
        let mut moves = vec![Move::Visit];
        while let Some(next) = moves.pop() {
            match next {
                Move::SetAbsent(class, count) => self.absent[class] = count,
                Move::SetMostAbsent(class, count) => self.most_absent[class] = count,
                Move::Visit => {
                    let needs = self.plan_to_block()?.unwrap_or_default();
                    moves.extend(
                        needs
                            .iter()
                            .map(|&(class, _)| Move::SetMostAbsent(class, self.most_absent[class])),
                    );
                    // One branch leaves a class short. The branches after it need not try that again.
                    for (class, count) in needs {
                        let spare = self.classes[class].len() - count;
                        moves.extend([
                            Move::SetMostAbsent(class, spare),
                            Move::SetAbsent(class, self.absent[class]),
                            Move::Visit,
                            Move::SetAbsent(class, spare + 1),
                        ]);
                    }
                }
            }
        }
        Ok(())
    }
}
