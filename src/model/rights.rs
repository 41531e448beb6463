//! Who may perform which step.

use itertools::Itertools;
use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::{Level, Lists, Step, User, Weight};

/// The steps of each user. Users can share one *profile*, so that "everybody may do everything"
/// takes space for the steps plus the users, not their product.
#[derive(Clone, Debug)]
pub(crate) struct Rights {
    profile_of: Vec<u32>,
    starts: Vec<usize>,
    /// The profiles, end to end. Copies share them until one adds to them.
    steps: Arc<Vec<u32>>,
}

impl Default for Rights {
    fn default() -> Self {
        Self { profile_of: Vec::new(), starts: vec![0], steps: Arc::default() }
    }
}

impl Rights {
    pub(crate) fn everything(steps: usize, users: usize) -> Self {
        let mut rights = Self::default();
        let profile = rights.add_profile(0..steps);
        rights.profile_of = vec![profile as u32; users];
        rights
    }

    pub(crate) fn from_lists<L: IntoIterator<Item = Step>>(
        lists: impl IntoIterator<Item = L>,
    ) -> Self {
        let mut rights = Self::default();
        for list in lists {
            let profile = rights.add_profile(list);
            rights.add_user(profile);
        }
        rights
    }

    /// Stores a set of steps, given in any order, for users to refer to.
    pub(crate) fn add_profile(&mut self, steps: impl IntoIterator<Item = Step>) -> usize {
        let all = Arc::make_mut(&mut self.steps);
        let start = all.len();
        all.extend(steps.into_iter().map(|step| step as u32));
        if !all[start..].is_sorted_by(|first, second| first < second) {
            make_set_from(all, start);
        }
        self.starts.push(all.len());
        self.starts.len() - 2
    }

    pub(crate) fn add_user(&mut self, profile: usize) {
        self.profile_of.push(profile as u32);
    }

    pub(crate) fn set_profile(&mut self, user: User, profile: usize) {
        self.profile_of[user] = profile as u32;
    }

    pub(crate) fn users(&self) -> usize {
        self.profile_of.len()
    }

    pub(crate) fn profiles(&self) -> usize {
        self.starts.len() - 1
    }

    /// How many (profile, step) pairs are stored.
    pub(crate) fn stored(&self) -> usize {
        self.steps.len()
    }

    pub(crate) fn profile_of(&self, user: User) -> usize {
        self.profile_of[user] as usize
    }

    /// A profile's steps, ascending.
    pub(crate) fn profile(&self, profile: usize) -> &[u32] {
        &self.steps[self.starts[profile]..self.starts[profile + 1]]
    }

    /// A user's steps, ascending.
    pub(crate) fn of(&self, user: User) -> &[u32] {
        self.profile(self.profile_of(user))
    }

    pub(crate) fn steps_of(&self, user: User) -> impl Iterator<Item = Step> + Clone {
        self.of(user).iter().map(|&step| step as Step)
    }

    pub(crate) fn allows(&self, user: User, step: Step) -> bool {
        self.of(user).binary_search(&(step as u32)).is_ok()
    }

    /// What all of a user's steps weigh together. `weights` has those that do not weigh 1.
    pub(crate) fn heaviest_load(&self, user: User, weights: &[(Step, Weight)]) -> Weight {
        let held = weights.iter().filter(|&&(step, _)| self.allows(user, step));
        self.of(user).len() as Weight + held.map(|&(_, weight)| weight - 1).sum::<Weight>()
    }

    /// How many (user, step) pairs are authorized.
    pub(crate) fn pairs(&self) -> usize {
        (0..self.users()).map(|user| self.of(user).len()).sum()
    }

    /// How many users each step has.
    pub(crate) fn counts(&self, steps: usize) -> Vec<usize> {
        let mut holders = vec![0_u32; self.profiles()];
        for &profile in &self.profile_of {
            holders[profile as usize] += 1;
        }
        let mut counts = vec![0; steps];
        for (profile, &holders) in holders.iter().enumerate() {
            for &step in self.profile(profile) {
                counts[step as usize] += holders as usize;
            }
        }
        counts
    }

    /// By profile: its users.
    pub(crate) fn holders(&self) -> Lists {
        Lists::grouped(self.profiles(), (0..self.users()).map(|user| (self.profile_of(user), user)))
    }

    /// The built-in level of users with the same authorized steps.
    pub(crate) fn level(&self) -> Level {
        let profiles = Level::from_keys("", (0..self.profiles()).map(|index| self.profile(index)));
        let keys = (0..self.users()).map(|user| profiles.unit(self.profile_of(user)));
        Level::from_numbers(super::RIGHTS_LEVEL, profiles.units(), keys)
    }

    /// The users of one step, ascending.
    pub(crate) fn users_of(&self, step: Step) -> Vec<User> {
        let holds = |profile| self.profile(profile).binary_search(&(step as u32)).is_ok();
        let holds: Vec<bool> = (0..self.profiles()).map(holds).collect();
        (0..self.users()).filter(|&user| holds[self.profile_of(user)]).collect()
    }

    /// Whether work on a user's profile is worth remembering for others who share it.
    /// For a short profile, doing the work again is cheaper than looking it up.
    pub(crate) fn is_shareable(&self, user: User) -> bool {
        self.of(user).len() > 64
    }

    /// The users who may perform at least one of the marked steps.
    pub(crate) fn users_of_any(&self, marked: &[bool]) -> Vec<User> {
        let touches: Vec<bool> = (0..self.profiles())
            .map(|profile| self.profile(profile).iter().any(|&step| marked[step as usize]))
            .collect();
        (0..self.users()).filter(|&user| touches[self.profile_of(user)]).collect()
    }

    /// The rights of the given users, each profile rewritten by `rewrite`.
    pub(crate) fn mapped(
        &self,
        users: impl ExactSizeIterator<Item = User> + Clone,
        mut rewrite: impl FnMut(&[u32], &mut Vec<Step>),
    ) -> Self {
        let old = users.clone().map(|user| self.profile_of(user));
        let new = Level::from_numbers("", self.profiles(), old);
        let (mut mapped, mut steps) = (Self::default(), Vec::new());
        for (index, user) in users.enumerate() {
            if new.unit(index) == mapped.profiles() {
                rewrite(self.of(user), &mut steps);
                mapped.add_profile(steps.drain(..));
            }
            mapped.add_user(new.unit(index));
        }
        mapped
    }

    /// Takes all rights from these users.
    pub(crate) fn revoke_all(&mut self, users: impl IntoIterator<Item = User>) {
        let nothing = self.add_profile([]);
        for user in users {
            self.set_profile(user, nothing);
        }
    }

    /// Takes some steps, which ascend, from these users.
    pub(crate) fn revoke(&mut self, users: &[User], steps: &[Step]) {
        let mut profiles = FxHashMap::default();
        for &user in users {
            let profile = *profiles.entry(self.profile_of(user)).or_insert_with(|| {
                let kept: Vec<Step> =
                    self.steps_of(user).filter(|step| steps.binary_search(step).is_err()).collect();
                self.add_profile(kept)
            });
            self.set_profile(user, profile);
        }
    }

    /// These rights, less some pairs of user and step. Users who lose the same steps still share
    /// their profile.
    pub(crate) fn without(&self, mut pairs: Vec<(User, Step)>) -> Self {
        pairs.sort_unstable();
        let mut pairs = pairs.into_iter().peekable();
        let (mut narrowed, mut profiles) = (Self::default(), FxHashMap::default());
        for user in 0..self.users() {
            let lost = pairs.peeking_take_while(|&(loser, _)| loser == user).map(|(_, step)| step);
            let key = (self.profile_of(user), lost.collect_vec());
            let profile = *profiles.entry(key).or_insert_with_key(|(_, lost)| {
                narrowed.add_profile(
                    self.steps_of(user).filter(|step| lost.binary_search(step).is_err()),
                )
            });
            narrowed.add_user(profile);
        }
        narrowed
    }

    /// These rights, with each listed step open to its listed users too.
    pub(crate) fn widened(&self, offers: &[(Step, Vec<User>)]) -> Self {
        let mut widened = self.clone();
        for (step, users) in offers {
            let mut profiles = FxHashMap::default();
            for &user in users {
                let profile = *profiles.entry(widened.profile_of(user)).or_insert_with(|| {
                    let steps: Vec<Step> = widened.steps_of(user).chain([*step]).collect();
                    widened.add_profile(steps)
                });
                widened.set_profile(user, profile);
            }
        }
        widened
    }

    /// As [`widened`](Self::widened), for many steps at once. `offers` are by step.
    pub(crate) fn joined_with(&self, offers: &[Vec<User>]) -> Self {
        let pairs = offers
            .iter()
            .enumerate()
            .flat_map(|(step, users)| users.iter().map(move |&user| (user, step)));
        let gained = Lists::grouped(self.users(), pairs);
        let (mut joined, mut profiles) = (self.clone(), FxHashMap::default());
        for user in (0..self.users()).filter(|&user| !gained.get(user).is_empty()) {
            let profile =
                *profiles.entry((self.profile_of(user), gained.get(user))).or_insert_with(|| {
                    joined.add_profile(self.steps_of(user).chain(gained.iter(user)))
                });
            joined.set_profile(user, profile);
        }
        joined
    }

    /// These rights, with each listed step left to those of its listed users who hold it.
    pub(crate) fn narrowed(&self, steps: usize, only: &[(Step, Vec<User>)]) -> Self {
        let mut listed = vec![0; steps];
        for (step, _) in only {
            listed[*step] += 1;
        }
        let mut narrowed = self.mapped(0..self.users(), |old, new| {
            new.extend(old.iter().map(|&step| step as Step).filter(|&step| listed[step] == 0));
        });
        let mut kept: Vec<(User, Step)> = only
            .iter()
            .flat_map(|(step, users)| users.iter().map(move |&user| (user, *step)))
            .collect();
        kept.sort_unstable();
        let mut profiles = FxHashMap::default();
        for pairs in kept.chunk_by(|(first_user, _), (second_user, _)| first_user == second_user) {
            let (user, _) = pairs[0];
            // A step that is listed twice stays with the users who are in both lists.
            let mut regained = Vec::new();
            for (lists, &(_, step)) in pairs.iter().dedup_with_count() {
                if lists == listed[step] && self.allows(user, step) {
                    regained.push(step);
                }
            }
            let profile = *profiles
                .entry((narrowed.profile_of(user), regained))
                .or_insert_with_key(|(_, regained)| {
                    let steps: Vec<Step> =
                        narrowed.steps_of(user).chain(regained.iter().copied()).collect();
                    narrowed.add_profile(steps)
                });
            narrowed.set_profile(user, profile);
        }
        narrowed
    }
}

/// Sorts the steps from `start` on, and drops repeats.
fn make_set_from(steps: &mut Vec<u32>, start: usize) {
    // Small numbers are sorted faster as bits.
    let mut words = [0_u64; 16];
    let most = steps[start..].iter().copied().max().unwrap_or(0) as usize;
    let Some(words) = words.get_mut(..=most / 64) else {
        let set = super::as_set(steps.drain(start..));
        return steps.extend(set);
    };
    for step in steps.drain(start..) {
        words[step as usize / 64] |= 1 << (step % 64);
    }
    for (first, word) in (0..).step_by(64).zip(words) {
        while *word != 0 {
            steps.push(first + word.trailing_zeros());
            *word &= *word - 1;
        }
    }
}
