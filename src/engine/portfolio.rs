//! Searches that can pause and go on, and the one way in which they take turns.
//!
//! Turns are counted in effort and not in time, so one thread always gives the same plan.

use super::Tally;
use crate::budget::{Budget, Effort};
use crate::error::Result;
use crate::model::{Outcome, User};

pub(crate) enum Status {
    /// It can go on from here.
    Paused,
    Plan(Vec<User>),
    /// The whole problem has no plan.
    Refuted,
    /// What it was given to search has none: its share of a tree, or the present assumptions.
    Exhausted,
}

impl Status {
    /// For a search that had the whole problem. `None` if it has not ended.
    pub(crate) fn outcome(self) -> Option<Outcome> {
        match self {
            Self::Paused => None,
            Self::Plan(plan) => Some(Some(plan)),
            Self::Refuted | Self::Exhausted => Some(None),
        }
    }
}

pub(crate) trait Search: Send {
    /// Goes on for about this much effort, or to its end.
    fn advance(&mut self, effort: Effort, budget: &Budget) -> Result<Status>;

    /// All its effort so far.
    fn spent(&self) -> Effort;

    /// The shortest turn that is worth switching to it for. With `Effort::MAX`, it gets none.
    fn least_turn(&self, budget: &Budget) -> Effort {
        budget.tuning.turn
    }

    /// From 0 if it sees no end, to 1 if it is on course to finish. `None` if it cannot tell.
    fn promise(&self) -> Option<f64> {
        None
    }

    /// The effort that it expects to need until its end, if it can tell.
    fn effort_left(&self) -> Option<f64> {
        None
    }

    /// Adds its statistics.
    fn report(&self, tally: &mut Tally);

    fn finish(&mut self, budget: &Budget, tally: &mut Tally) -> Result<Outcome> {
        let outcome = loop {
            match self.advance(Effort::MAX, budget).map(Status::outcome).transpose() {
                Some(outcome) => break outcome,
                None => continue,
            }
        };
        self.report(tally);
        outcome
    }
}

/// A search whose answer was plain before it began.
impl Search for Outcome {
    fn advance(&mut self, _: Effort, _: &Budget) -> Result<Status> {
        Ok(self.clone().map_or(Status::Refuted, Status::Plan))
    }

    fn spent(&self) -> Effort {
        0
    }

    fn report(&self, _: &mut Tally) {}
}

/// A leader that takes no time, so that its followers have all of it.
#[derive(Default)]
pub(crate) struct Idle {
    spent: Effort,
}

impl Search for Idle {
    fn advance(&mut self, effort: Effort, budget: &Budget) -> Result<Status> {
        self.spent = self.spent.saturating_add(effort);
        budget.check().map(|()| Status::Paused)
    }

    fn spent(&self) -> Effort {
        self.spent
    }

    fn report(&self, _: &mut Tally) {}
}

/// A search beside the leader.
pub(crate) struct Follower<'a> {
    pub(crate) search: &'a mut dyn Search,
    /// The effort that it earns with each unit that the leader or an earlier follower spends.
    pub(crate) share: f64,
}

/// A share that has halved once `effort_in_vain` reaches the `patience`, and shrinks at most `most_decay` times.
pub(crate) fn faded(share: f64, effort_in_vain: Effort, patience: f64, most_decay: f64) -> f64 {
    share / (1.0 + effort_in_vain as f64 / patience).min(most_decay)
}

/// The leader runs until a follower has earned a turn. With shares that add up to s, that costs the
/// leader a factor of 1 + s, and a follower with the share s' one of (1 + s) / s'.
#[derive(Clone, Default)]
pub(crate) struct Portfolio {
    /// By follower: the effort that it has earned and not spent.
    credits: Vec<f64>,
    /// Whether followers earn with the leader's effort alone.
    are_equals: bool,
}

impl Portfolio {
    /// One in which shares are parts of the leader's effort, whatever the followers' order.
    pub(crate) fn of_equals() -> Self {
        Self { are_equals: true, ..Self::default() }
    }

    /// One turn of at most about `most` effort. Also says which follower had it, if any.
    pub(crate) fn turn(
        &mut self,
        leader: &mut dyn Search,
        followers: &mut [Follower<'_>],
        most: Effort,
        budget: &Budget,
    ) -> (Option<usize>, Result<Status>) {
        self.credits.resize(followers.len(), 0.0);
        let lacking = |index: usize| match followers[index].search.least_turn(budget) {
            Effort::MAX => f64::INFINITY,
            least => least as f64 - self.credits[index],
        };
        let due = (0..followers.len()).find(|&index| lacking(index) <= 0.0);
        let waits =
            (0..followers.len()).map(|index| (lacking(index) / followers[index].share) as Effort);
        let effort = match due {
            Some(index) => self.credits[index] as Effort,
            None => waits.min().unwrap_or(most).max(leader.least_turn(budget)),
        };
        let search: &mut dyn Search = match due {
            Some(index) => &mut *followers[index].search,
            None => leader,
        };
        let before = search.spent();
        let status = search.advance(effort.min(most), budget);
        // A turn that took no effort is charged 1, or the same search would have every turn.
        let spent = (search.spent() - before).max(1) as f64;
        for (index, credit) in self.credits.iter_mut().enumerate() {
            match due {
                Some(due) if index == due => *credit -= spent,
                Some(due) if index < due || self.are_equals => {}
                _ => *credit += spent * followers[index].share,
            }
        }
        (due, status)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    struct Endless {
        spent: Effort,
    }

    impl Search for Endless {
        fn advance(&mut self, effort: Effort, _: &Budget) -> Result<Status> {
            self.spent += effort + 7;
            Ok(Status::Paused)
        }

        fn spent(&self) -> Effort {
            self.spent
        }

        fn report(&self, _: &mut Tally) {}
    }

    #[test]
    fn each_follower_gets_its_share_of_what_those_before_it_spend() {
        let mut portfolio = Portfolio::default();
        let [mut leader, mut first, mut idle, mut last] = [0; 4].map(|spent| Endless { spent });
        for _ in 0..10_000 {
            let followers: &mut [Follower<'_>] = &mut [
                Follower { search: &mut first, share: 3.0 },
                Follower { search: &mut idle, share: 0.0 },
                Follower { search: &mut last, share: 0.1 },
            ];
            let (_, status) = portfolio.turn(&mut leader, followers, 500, &Budget::new(None));
            status.unwrap();
        }
        let percent = |search: Endless| (100.0 * search.spent as f64 / leader.spent as f64).round();
        assert_eq!([first, idle, last].map(percent), [300.0, 0.0, 40.0]);
    }
}
