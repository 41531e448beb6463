//! One thread's portfolio: the depth-first search leads, CDCL follows, and LNS too when optimizing.
//!
//! The depth-first search gets nearly all turns while it is on course to finish. Otherwise it is lost
//! in choices that have nothing to do with its dead ends, and CDCL gets most.

use std::sync::Arc;

use super::cdcl::Cdcl;
use super::depth_first::DepthFirst;
use super::lns::Lns;
use super::symmetry::ValueSymmetry;
use crate::budget::{Budget, Effort, reserve_memory};
use crate::engine::pattern::propagators::Node;
use crate::engine::{Portfolio, Search, Status, Tally};
use crate::error::Result;
use crate::model::Outcome;

/// A CDCL search that is set up at its first turn, which an easy problem never reaches.
pub(super) struct LazyCdcl<const W: usize> {
    root: Arc<Node<W>>,
    thread: usize,
    pub(super) search: Option<Box<Cdcl<W>>>,
}

impl<const W: usize> LazyCdcl<W> {
    pub(super) fn new(root: Arc<Node<W>>, thread: usize) -> Self {
        Self { root, thread, search: None }
    }

    pub(super) fn get(&mut self) -> &mut Cdcl<W> {
        self.search.get_or_insert_with(|| Cdcl::new(self.root.fork(), self.thread).into())
    }
}

impl<const W: usize> Search for LazyCdcl<W> {
    fn advance(&mut self, effort: Effort, budget: &Budget) -> Result<Status> {
        self.get().advance(effort, budget)
    }

    fn spent(&self) -> Effort {
        self.search.as_ref().map_or(0, |search| search.spent())
    }

    fn report(&self, tally: &mut Tally) {
        self.search.iter().for_each(|search| search.report(tally));
    }
}

pub(super) struct Worker<'a, const W: usize> {
    pub(super) depth_first: DepthFirst<'a, W>,
    cdcl: LazyCdcl<W>,
    /// Only the first thread has it. It outlasts a round of branch and bound.
    pub(super) lns: Option<Box<Lns<'a, W>>>,
    portfolio: Portfolio,
    cdcl_share: f64,
    /// The depth-first search's effort at which its progress is judged next.
    next_judgement: Effort,
}

impl<'a, const W: usize> Worker<'a, W> {
    pub(super) fn new(
        root: Node<W>,
        symmetry: Arc<ValueSymmetry<'a>>,
        lns: Option<Box<Lns<'a, W>>>,
    ) -> Self {
        let depth_first = DepthFirst::new(root.fork(), Some(symmetry));
        Self { lns, ..Self::on_thread(root.into(), depth_first, 0) }
    }

    fn on_thread(root: Arc<Node<W>>, depth_first: DepthFirst<'a, W>, thread: usize) -> Self {
        let tuning = &root.state.blocks().tuning;
        let next_judgement = tuning.dfs_turns_alone * tuning.turn;
        let (cdcl, portfolio) = (LazyCdcl::new(root, thread), Portfolio::default());
        Self { depth_first, cdcl, lns: None, portfolio, cdcl_share: 0.0, next_judgement }
    }

    pub(super) fn helper(&self, thread: usize) -> Self {
        Self::on_thread(self.cdcl.root.clone(), self.depth_first.uncounted(), thread)
    }

    /// Roughly the memory in use.
    pub(super) fn bytes(&self) -> usize {
        self.depth_first.state().bytes() + self.cdcl.search.as_ref().map_or(0, |cdcl| cdcl.bytes())
    }
}

impl<const W: usize> Search for Worker<'_, W> {
    /// One turn, whatever the effort.
    fn advance(&mut self, _: Effort, budget: &Budget) -> Result<Status> {
        let (tuning, mut no_lns) = (&budget.tuning, Outcome::None);
        let lns: (&mut dyn Search, _) = match self.lns.as_deref_mut() {
            Some(lns) => {
                let share = lns.share();
                (lns, share)
            }
            None => (&mut no_lns, 0.0),
        };
        let followers = &mut [(&mut self.cdcl as _, self.cdcl_share), lns];
        let status = self.portfolio.turn(&mut self.depth_first, followers, tuning.turn, budget).1?;
        if self.depth_first.spent() >= self.next_judgement {
            self.next_judgement += self.next_judgement / 2;
            // The longer it has failed to finish, the less its estimate is believed.
            let distrust = (self.depth_first.spent() as f64 / tuning.dfs_patience)
                .clamp(1.0, tuning.dfs_most_distrust);
            let share = distrust * tuning.dfs_even_progress / self.depth_first.take_progress();
            self.cdcl_share = share.max(tuning.cdcl_least_share).min(tuning.cdcl_most_share);
        }
        if matches!(status, Status::Paused) {
            reserve_memory(self.bytes() as f64, || "the pattern engine's search".into())?;
        }
        Ok(status)
    }

    fn spent(&self) -> Effort {
        self.depth_first.spent()
            + self.cdcl.spent()
            + self.lns.as_ref().map_or(0, |lns| lns.spent())
    }

    fn promise(&self) -> Option<f64> {
        Some(1.0 / (1.0 + self.cdcl_share))
    }

    fn report(&self, tally: &mut Tally) {
        self.depth_first.report(tally);
        self.cdcl.report(tally);
    }
}
