//! Looks for a cheaper plan near the best one: most of it is kept, and the rest is searched briefly.

use rand_pcg::Pcg64Mcg;
use rand_pcg::rand_core::Rng;
use rustc_hash::FxHashMap;

use super::depth_first::DepthFirst;
use super::parallel::Status;
use crate::engine::Incumbent;
use crate::engine::pattern::propagators::Propagators;
use crate::engine::pattern::state::{Conflict, Fact, Mask, Rule, Slots, State};
use crate::model::{Constraint, Problem};

/// A visit ends after this many dead ends.
const DEAD_ENDS: u64 = 30;

pub(super) struct Lns<'a, const W: usize> {
    root: &'a (State<W>, Propagators<W>),
    slots: &'a Slots,
    incumbent: &'a Incumbent,
    scopes: Vec<Mask<W>>,
    steps: usize,
    random: Pcg64Mcg,
    /// How many steps are searched anew, where users are kept and where only the sharing is.
    sizes: [f32; 2],
    visit: Option<(DepthFirst<'a, W>, usize)>,
    /// All its work so far, and how much of that went before its last success.
    pub(super) work: u64,
    pub(super) fruitful_work: u64,
}

impl<'a, const W: usize> Lns<'a, W> {
    pub(super) fn new(
        problem: &Problem,
        slots: &'a Slots,
        root: &'a (State<W>, Propagators<W>),
        incumbent: &'a Incumbent,
    ) -> Self {
        let scopes = problem.constraints.iter().map(Constraint::scope).map(Mask::of);
        let steps = problem.steps;
        Self {
            root,
            slots,
            incumbent,
            scopes: scopes.filter(|scope| !scope.is_empty()).collect(),
            steps,
            random: Pcg64Mcg::new(incumbent.cost().into()),
            sizes: [steps as f32; 2],
            visit: None,
            work: 0,
            fruitful_work: 0,
        }
    }

    fn below(&mut self, bound: usize) -> usize {
        (self.random.next_u64() % bound as u64) as usize
    }

    /// About so many steps, most of them tied to each other by constraints.
    fn neighbourhood(&mut self, size: usize) -> Mask<W> {
        let mut freed = Mask::of([self.below(self.steps)]);
        while freed.len() < size.min(self.steps) {
            let start = self.below(self.scopes.len() + 1);
            let mut scopes = self.scopes[start..].iter().chain(&self.scopes[..start]);
            match scopes.find(|scope| {
                scope.meets(&freed) && (1..=size).contains(&scope.without(freed).len())
            }) {
                Some(&scope) => freed |= scope,
                None => freed.insert(self.below(self.steps)),
            }
        }
        freed
    }

    fn start(
        &mut self,
        keeps_users: bool,
        (state, propagators): &mut (State<W>, Propagators<W>),
    ) -> Result<(), Conflict> {
        let freed = self.neighbourhood(self.sizes[usize::from(keeps_users)] as usize);
        let mut firsts = FxHashMap::default();
        for (step, user) in self
            .incumbent
            .plan()
            .into_iter()
            .enumerate()
            .filter(|assigned| !freed.contains(assigned.0))
        {
            let first = *firsts.entry(user).or_insert(step);
            let kept = if keeps_users {
                Fact::is(step, self.slots.value(user))
            } else {
                Fact::same(first, step)
            };
            state.view().imply(kept, Rule::Given, |_| ())?;
        }
        propagators.propagate(state)
    }

    /// Works for a fraction of a millisecond, and returns how much work that was.
    pub(super) fn turn(&mut self) -> u64 {
        let (cost, mut before) = (self.incumbent.cost(), self.root.0.blocks().work());
        let (after, ended) = match &mut self.visit {
            Some((search, kind)) => {
                before = search.state().blocks().work();
                let is_exhausted = !matches!(search.run(50_000), Status::Paused);
                let is_over = is_exhausted || search.dead_ends() > DEAD_ENDS;
                (search.state().blocks().work(), is_over.then_some((*kind, is_exhausted)))
            }
            None => {
                let (kind, mut start) = (self.below(2), self.root.clone());
                let outcome = self.start(kind == 1, &mut start);
                let work = start.0.blocks().work() + 5000 + start.0.bytes() as u64 / 4;
                self.visit = outcome.is_ok().then(|| (DepthFirst::new(start, None), kind));
                (work, outcome.is_err().then_some((kind, true)))
            }
        };
        if let Some((kind, is_exhausted)) = ended {
            let size = self.sizes[kind] * if is_exhausted { 1.1 } else { 0.8 };
            (self.visit, self.sizes[kind]) = (None, size.max(2.0).min(self.steps as f32));
        }
        self.work += after - before;
        if self.incumbent.cost() < cost {
            self.fruitful_work = self.work;
        }
        after - before
    }
}
