//! Who can still take which step, part-way through a run.
//!
//! One plan vouches for all the users who could take a step over in it. For the others, the search
//! is asked for a plan with any one of them, and to keep all other steps as they are. A refutation
//! names the steps that are in the way, and those are freed. One that names none rules them all out.

use std::collections::VecDeque;

use fixedbitset::FixedBitSet;
use itertools::Itertools;

use super::adapt::Repairer;
use super::circles::{self, circles};
use super::{Session, Solver};
use crate::engine::{Assumption, Core, Reply, first_fit};
use crate::error::{Error, Result};
use crate::model::{Level, Outcome, Problem, Step, User, as_set, check};

const PLANS_KEPT: usize = 16;

/// Who can take a step so that the workflow can still finish.
pub(crate) struct Standing {
    pub(crate) step: Step,
    pub(crate) able: Vec<User>,
    /// The users of whom that was not known at the time limit.
    pub(crate) open: Vec<User>,
}

/// How hard to look for the users who can take a step.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Persistence {
    /// Gives up at the first question that is not easy.
    WhileEasy,
    ToTheEnd,
}

/// What is known of one step since the last change.
#[derive(Clone, Default)]
struct Knowledge {
    /// The classes whose users can take it.
    able: FixedBitSet,
    /// Whether no others can.
    is_complete: bool,
    /// Whether a question about it has needed a search. At the second, the step is settled for all users.
    was_searched: bool,
}

pub(crate) struct Prospects {
    whole: Problem,
    pub(crate) repairer: Repairer,
    session: Session,
    /// The steps taken, in their order, and then the absences.
    context: Vec<Assumption>,
    /// The problem under that context, and its interchangeable users.
    rest: Problem,
    classes: Option<Level>,
    /// Valid plans for `rest`, the latest first.
    plans: VecDeque<Vec<User>>,
    knowledge: Vec<Knowledge>,
}

/// For each of some steps: the users who have it in some plan.
pub(crate) fn able_users(
    problem: &Problem,
    steps: &[Step],
    solver: &mut Solver<'_>,
) -> Result<Vec<Standing>> {
    Prospects::new(problem).standings(solver, steps)
}

impl Prospects {
    pub(crate) fn new(problem: &Problem) -> Self {
        Self {
            whole: problem.clone(),
            repairer: Repairer::new(problem),
            session: Session::new(),
            context: Vec::new(),
            rest: problem.clone(),
            classes: None,
            plans: VecDeque::new(),
            knowledge: vec![Knowledge::default(); problem.steps],
        }
    }

    /// Moves on to another point of the run. `taken` is the step that has just been taken, if any.
    pub(crate) fn advance(
        &mut self,
        done: &[Option<User>],
        absent: &[User],
        taken: Option<(Step, User)>,
    ) {
        self.context.retain(|assumption| matches!(assumption, Assumption::Only(..)));
        if let Some((step, user)) = taken {
            let adapted = |plan: &Vec<User>| self.repairer.adapted(&self.rest, plan, step, user);
            self.plans = self.plans.iter().filter_map(adapted).collect();
            self.context.push(Assumption::Only(step, vec![user]));
        }
        let open = || done.iter().positions(Option::is_none).collect();
        self.context.extend(
            (!absent.is_empty())
                .then(|| Assumption::Barred(open(), as_set(absent.iter().copied()))),
        );
        self.rest = self.whole.in_progress(done, absent);
        self.plans.retain(|plan| check::is_valid(&self.rest, plan));
        self.classes = None;
        self.knowledge.fill(Knowledge::default());
    }

    fn classes(&mut self) -> Level {
        self.classes.get_or_insert_with(|| self.rest.interchangeable()).clone()
    }

    fn keep(&mut self, plan: Vec<User>) {
        self.plans.push_front(plan);
        self.plans.truncate(PLANS_KEPT);
    }

    pub(crate) fn can_finish(&mut self, solver: &mut Solver<'_>) -> Result<bool> {
        if self.plans.is_empty() {
            self.plans.extend(solver.solve(&self.rest)?);
        }
        Ok(!self.plans.is_empty())
    }

    /// Whether a small change to a known plan gives the step to the user.
    pub(crate) fn is_plainly_able(&self, step: Step, user: User) -> bool {
        self.plans.iter().any(|plan| self.repairer.adapted(&self.rest, plan, step, user).is_some())
    }

    pub(crate) fn is_able(
        &mut self,
        solver: &mut Solver<'_>,
        step: Step,
        user: User,
    ) -> Result<bool> {
        if self.knowledge[step].is_complete {
            let class = self.classes().unit(user);
            return Ok(self.knowledge[step].able.contains(class));
        }
        let question = [&self.context[..], &[Assumption::Only(step, vec![user])]].concat();
        let found: Outcome = self.session.solve(solver, &self.whole, &question)?;
        let searched_before = std::mem::replace(&mut self.knowledge[step].was_searched, true);
        let Some(plan) = found else {
            // The question has its answer, so running out of time on the others is no failure.
            return match searched_before.then(|| self.settle(solver, step)) {
                Some(Err(error)) if !matches!(error, Error::Timeout | Error::GaveUp(_)) => {
                    Err(error)
                }
                _ => Ok(false),
            };
        };
        self.keep(plan);
        Ok(true)
    }

    /// The users who are known to be able to take a step, and those of whom it is not known.
    fn standing(&mut self, step: Step) -> Standing {
        let (classes, known) = (self.classes(), &self.knowledge[step]);
        let (able, open): (Vec<_>, _) = self
            .rest
            .rights
            .users_of(step)
            .into_iter()
            .partition(|&user| known.able.contains(classes.unit(user)));
        Standing { step, able, open: if known.is_complete { Vec::new() } else { open } }
    }

    /// One for each class of interchangeable users that may yet turn out to be able.
    fn undecided(&mut self, step: Step) -> Vec<User> {
        let classes = self.classes();
        let mut users = self.session.possible_users(&self.whole, step);
        self.knowledge[step].able.grow(classes.units());
        let mut is_spoken_for = self.knowledge[step].able.clone();
        users.retain(|&user| {
            self.rest.rights.allows(user, step) && !is_spoken_for.put(classes.unit(user))
        });
        users
    }

    /// Takes from the undecided users those whom a plan can give the step.
    fn vouch(&mut self, plan: &mut [User], step: Step, undecided: &mut Vec<User>) {
        let classes = self.classes();
        let Self { repairer, rest, knowledge, .. } = &mut *self;
        for (known, &user) in
            knowledge.iter_mut().zip(&*plan).filter(|(known, _)| !known.able.is_empty())
        {
            known.able.insert(classes.unit(user));
        }
        let able = &mut knowledge[step].able;
        let block = plan.iter().positions(|&user| user == plan[step]).collect_vec();
        for steps in [&[step][..], &block].into_iter().dedup() {
            able.extend(
                repairer
                    .takers(rest, plan, steps, undecided)
                    .into_iter()
                    .map(|user| classes.unit(user)),
            );
            undecided.retain(|&user| !able[classes.unit(user)]);
        }
    }

    /// Enters what the known plans show, with no search. Returns the users who are still undecided.
    fn glance(&mut self, step: Step) -> Vec<User> {
        let mut undecided = self.undecided(step);
        for index in 0..self.plans.len() {
            if !undecided.is_empty() {
                self.vouch(&mut self.plans[index].clone(), step, &mut undecided);
            }
        }
        undecided
    }

    /// Where a step has very many undecided users, looks for their plans among those near them. Each
    /// search of the whole would vouch for only a few, and take time for all.
    fn vouch_in_circles(&mut self, solver: &mut Solver<'_>, steps: &[Step]) -> Result<()> {
        let rest = self.rest.clone();
        let classes = self.classes();
        let plan = self.plans[0].clone();
        for circle in circles(&rest, &plan) {
            let mut in_circle = Self::new(&circle.problem);
            in_circle.plans.push_back(circle.project(&plan));
            for &step in steps {
                in_circle.search(solver, step, Persistence::WhileEasy)?;
                let able = in_circle
                    .standing(step)
                    .able
                    .iter()
                    .map(|&user| classes.unit(circle.users[user]))
                    .collect_vec();
                self.knowledge[step].able.extend(able);
            }
        }
        Ok(())
    }

    /// For each of these steps: those who can take it, and those of whom that is not known at the time limit.
    pub(crate) fn standings(
        &mut self,
        solver: &mut Solver<'_>,
        steps: &[Step],
    ) -> Result<Vec<Standing>> {
        self.settle_all(solver, steps).or_else(Error::unless_a_stop)?;
        Ok(steps.iter().map(|&step| self.standing(step)).collect())
    }

    fn settle_all(&mut self, solver: &mut Solver<'_>, steps: &[Step]) -> Result<()> {
        if !steps.is_empty() && !self.can_finish(solver)? {
            for known in &mut self.knowledge {
                known.is_complete = true;
            }
            return Ok(());
        }
        // What is plain comes first, so that every step has some by the time limit.
        let mut crowded = Vec::new();
        for &step in steps {
            solver.budget.check()?;
            crowded.extend((self.glance(step).len() > 2 * circles::SIZE).then_some(step));
        }
        if !crowded.is_empty() {
            self.vouch_in_circles(solver, &crowded)?;
        }
        for (index, &step) in steps.iter().enumerate() {
            solver.budget.progress.report(format!("{index} of {} steps settled", steps.len()));
            self.settle(solver, step)?;
        }
        Ok(())
    }

    /// Finds all the users who can take a step.
    fn settle(&mut self, solver: &mut Solver<'_>, step: Step) -> Result<()> {
        if self.knowledge[step].is_complete || !self.can_finish(solver)? {
            self.knowledge[step].is_complete = true;
            return Ok(());
        }
        self.search(solver, step, Persistence::ToTheEnd)?;
        self.knowledge[step].is_complete = true;
        Ok(())
    }

    /// Searches for plans that give the step to users who are still undecided.
    fn search(
        &mut self,
        solver: &mut Solver<'_>,
        step: Step,
        persistence: Persistence,
    ) -> Result<()> {
        let mut undecided = self.glance(step);
        let mut question = self.context.clone();
        let context = question.len();
        if !undecided.is_empty() && self.session.keeps_its_work(solver, &self.whole)? {
            // The nearest steps are the likeliest to be freed, so they come last.
            let nearest = first_fit::breadth_first(
                &self.whole,
                [step].into_iter().chain(0..self.whole.steps),
            );
            question.extend(
                nearest[1..]
                    .iter()
                    .rev()
                    .map(|&other| Assumption::Only(other, vec![self.plans[0][other]])),
            );
        }
        while !undecided.is_empty() {
            let kept = context..question.len();
            question.push(Assumption::Only(step, undecided.clone()));
            let reply = match kept.is_empty() && persistence == Persistence::ToTheEnd {
                true => Some(self.session.ask(solver, &self.whole, &question, Core::Any)?),
                false => self.session.attempt(solver, &self.whole, &question, Core::Small)?,
            };
            question.pop();
            match reply {
                Some(Reply::Plan(mut plan)) => {
                    self.vouch(&mut plan, step, &mut undecided);
                    self.keep(plan);
                }
                Some(Reply::Refuted(core)) if !core.iter().any(|index| kept.contains(index)) => {
                    break;
                }
                Some(Reply::Refuted(core)) => core
                    .into_iter()
                    .rev()
                    .filter(|index| kept.contains(index))
                    .for_each(|index| _ = question.remove(index)),
                None if kept.is_empty() => break,
                None => question.truncate(context),
            }
        }
        Ok(())
    }
}
