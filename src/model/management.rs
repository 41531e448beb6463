//! Management trees, and the levels that they give rise to.
//!
//! Nothing here recurses, and a level is built only when it is asked for: a chain of 100,000
//! managers defines 200,000 levels.

use std::sync::Arc;

use super::{Level, User};

/// Reporting lines: each user has at most one manager, and there is no cycle. Copies share
/// their memory.
#[derive(Clone, Debug)]
pub(crate) struct Forest {
    manager: Arc<Vec<Option<User>>>,
    /// Every user, each directly followed by all those below.
    top_down: Arc<Vec<User>>,
    /// The part of `top_down` that a user and those below take.
    span: Arc<Vec<Span>>,
}

#[derive(Clone, Copy, Debug, Default)]
struct Span {
    start: u32,
    end: u32,
}

impl Forest {
    /// Fails with the users of a cycle, if there is one.
    pub(crate) fn new(manager: Vec<Option<User>>) -> Result<Self, Vec<User>> {
        let users = manager.len();
        // Each manager's last report, and each user's colleague before. The tops are under `users`.
        let mut last = vec![u32::MAX; users + 1];
        let mut before = vec![u32::MAX; users];
        for (user, boss) in manager.iter().enumerate() {
            before[user] = std::mem::replace(&mut last[boss.unwrap_or(users)], user as u32);
        }
        let mut top_down = Vec::with_capacity(users);
        let mut span = vec![Span::default(); users];
        let mut stack = vec![last[users]];
        while let Some(next) = stack.pop() {
            if next != u32::MAX {
                let user = next as User;
                span[user] = Span { start: top_down.len() as u32, end: top_down.len() as u32 + 1 };
                top_down.push(user);
                stack.extend([before[user], last[user]]);
            }
        }
        if let Some(stranded) = span.iter().position(|span| span.end == 0) {
            let above = |user: User| std::iter::successors(manager[user], |&boss| manager[boss]);
            let first = above(stranded).nth(users).unwrap_or(stranded);
            return Err([first]
                .into_iter()
                .chain(above(first).take_while(|&user| user != first))
                .collect());
        }
        for &user in top_down.iter().rev() {
            if let Some(boss) = manager[user] {
                span[boss].end = span[boss].end.max(span[user].end);
            }
        }
        Ok(Self { manager: manager.into(), top_down: top_down.into(), span: span.into() })
    }

    pub(crate) fn manager(&self, user: User) -> Option<User> {
        self.manager[user]
    }

    pub(crate) fn top_down(&self) -> &[User] {
        &self.top_down
    }

    /// The number of pairs of which one is above the other.
    pub(crate) fn pairs_above(&self) -> usize {
        self.span.iter().map(|span| (span.end - span.start) as usize - 1).sum()
    }

    pub(crate) fn is_above(&self, senior: User, junior: User) -> bool {
        (self.span[senior].start + 1..self.span[senior].end).contains(&self.span[junior].start)
    }

    /// The seniors who are above some junior.
    fn those_above(&self, seniors: &[User], juniors: &[User]) -> impl Iterator<Item = User> {
        let places = super::as_set(juniors.iter().map(|&junior| self.span[junior].start));
        seniors.iter().copied().filter(move |&senior| {
            let Span { start, end } = self.span[senior];
            let next = places.get(places.partition_point(|&place| place <= start));
            next.is_some_and(|&place| place < end)
        })
    }

    pub(crate) fn any_is_above(&self, seniors: &[User], juniors: &[User]) -> bool {
        self.those_above(seniors, juniors).next().is_some()
    }

    /// The seniors who are above some junior, and the juniors who are below some senior.
    pub(crate) fn above_and_below(&self, seniors: &[User], juniors: &[User]) -> [Vec<User>; 2] {
        let above: Vec<User> = self.those_above(seniors, juniors).collect();
        // Spans are nested or apart, so the outermost ones cover all the others.
        let mut outermost: Vec<Span> = above.iter().map(|&senior| self.span[senior]).collect();
        outermost.sort_unstable_by_key(|span| span.start);
        outermost.dedup_by(|inner, outer| inner.start < outer.end);
        let mut below = juniors.to_vec();
        below.retain(|&junior| {
            let place = self.span[junior].start;
            let earlier = &outermost[..outermost.partition_point(|span| span.start < place)];
            earlier.last().is_some_and(|span| place < span.end)
        });
        [above, below]
    }

    /// The same seniority among fewer users.
    pub(crate) fn restricted(&self, users: &[User]) -> Self {
        if users.len() == self.manager.len() {
            return self.clone();
        }
        let mut order: Vec<(u32, u32)> =
            users.iter().zip(0..).map(|(&user, index)| (self.span[user].start, index)).collect();
        order.sort_unstable();
        let mut manager = vec![None; users.len()];
        let mut chain: Vec<usize> = Vec::new();
        for index in order.into_iter().map(|(_, index)| index as usize) {
            while chain.pop_if(|top| !self.is_above(users[*top], users[index])).is_some() {}
            manager[index] = chain.last().copied();
            chain.push(index);
        }
        Self::new(manager).expect("part of a forest has no cycle")
    }

    /// The longest path down from each user.
    fn heights(&self) -> Vec<usize> {
        let mut heights = vec![0; self.manager.len()];
        for &user in self.top_down.iter().rev() {
            if let Some(boss) = self.manager[user] {
                heights[boss] = heights[boss].max(heights[user] + 1);
            }
        }
        heights
    }
}

/// The paper's three ways to derive levels from a tree.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Grouping {
    /// From the leaves up: a manager's staff merge, and one level later the manager joins them.
    #[default]
    StaffFirst,
    /// From the leaves up: staff and manager merge at once.
    WithManager,
    /// From the deepest stratum up: the staff of all managers at one depth merge.
    ByDepth,
}

impl Grouping {
    pub(crate) const ALL: [Self; 3] = [Self::StaffFirst, Self::WithManager, Self::ByDepth];

    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::StaffFirst => "staff_first",
            Self::WithManager => "with_manager",
            Self::ByDepth => "by_depth",
        }
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Management {
    pub(crate) forest: Forest,
    pub(crate) grouping: Grouping,
}

impl Management {
    /// The number in a level name such as `management-3`.
    pub(crate) fn level_number(name: &str) -> Option<usize> {
        let number: usize = name.strip_prefix("management-")?.parse().ok()?;
        (name == format!("management-{number}")).then_some(number)
    }

    /// The level at which each tree has become one unit.
    fn whole_trees_level(&self, height: usize) -> usize {
        match self.grouping {
            Grouping::StaffFirst => 2 * height + 1,
            Grouping::WithManager => height + 1,
            Grouping::ByDepth => height + 1 + usize::from(height > 0),
        }
    }

    /// How many levels there are. Several trees need one more, to end with everybody.
    pub(crate) fn levels(&self) -> usize {
        let height = self.forest.heights().into_iter().max().unwrap_or(0);
        let roots = self.forest.manager.iter().filter(|boss| boss.is_none()).count();
        self.whole_trees_level(height) + usize::from(roots > 1)
    }

    /// The level with this number, from 1 to [`Self::levels`].
    pub(crate) fn level(&self, number: usize) -> Level {
        let heights = self.forest.heights();
        let tallest = heights.iter().copied().max().unwrap_or(0);
        let users = heights.len();
        let everybody = number > self.whole_trees_level(tallest);
        let mut depths = vec![0; users];
        // A unit is keyed by its manager, or by `users + manager` while it holds only the staff.
        let mut keys = vec![0; users];
        for &user in self.forest.top_down.iter().filter(|_| !everybody) {
            keys[user] = user;
            let Some(boss) = self.forest.manager[user] else { continue };
            depths[user] = depths[boss] + 1;
            let (staff_merge, boss_joins) = match self.grouping {
                Grouping::StaffFirst => (2 * heights[boss], 2 * heights[boss] + 1),
                Grouping::WithManager => (heights[boss] + 1, heights[boss] + 1),
                Grouping::ByDepth => (tallest + 1 - depths[boss], tallest + 2 - depths[boss]),
            };
            if number >= boss_joins {
                keys[user] = keys[boss];
            } else if number >= staff_merge {
                keys[user] = users + boss;
            }
        }
        Level::from_keys(&format!("management-{number}"), keys)
    }
}

#[cfg(test)]
mod tests {
    use itertools::Itertools;

    use super::*;

    /// `managers` has one letter a user, or `-` at the top.
    fn levels(managers: &str, grouping: Grouping) -> Vec<String> {
        let manager = managers.bytes().map(|boss| boss.checked_sub(b'a').map(User::from)).collect();
        let management = Management { forest: Forest::new(manager).unwrap(), grouping };
        let letters = |unit: &Vec<User>| {
            unit.iter().map(|&user| (b'a' + user as u8) as char).collect::<String>()
        };
        (1..=management.levels())
            .map(|number| management.level(number).members().iter().map(letters).join("|"))
            .collect()
    }

    const PAPER_TREE: &str = "dddjihhij-";

    #[test]
    fn staff_first_gives_the_papers_seven_levels() {
        let expected = [
            "a|b|c|d|e|f|g|h|i|j",
            "abc|d|e|fg|h|i|j",
            "abcd|e|fgh|i|j",
            "abcd|efgh|i|j",
            "abcd|efghi|j",
            "abcdefghi|j",
            "abcdefghij",
        ];
        assert_eq!(levels(PAPER_TREE, Grouping::StaffFirst), expected);
    }

    #[test]
    fn with_manager_gives_the_papers_four_levels() {
        let expected = ["a|b|c|d|e|f|g|h|i|j", "abcd|e|fgh|i|j", "abcd|efghi|j", "abcdefghij"];
        assert_eq!(levels(PAPER_TREE, Grouping::WithManager), expected);
    }

    #[test]
    fn by_depth_merges_one_stratum_at_a_time() {
        let expected = [
            "a|b|c|d|e|f|g|h|i|j",
            "a|b|c|d|e|fg|h|i|j",
            "abc|d|efgh|i|j",
            "abcdefghi|j",
            "abcdefghij",
        ];
        assert_eq!(levels(PAPER_TREE, Grouping::ByDepth), expected);
    }

    #[test]
    fn several_trees_end_with_everybody() {
        assert_eq!(levels("cc--", Grouping::WithManager), ["a|b|c|d", "abc|d", "abcd"]);
    }

    #[test]
    fn a_cycle_is_reported_without_its_tail() {
        let cycle = Forest::new(vec![Some(1), Some(2), Some(1), None]).unwrap_err();
        assert_eq!(crate::model::as_set(cycle), [1, 2]);
    }
}
