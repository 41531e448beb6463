//! Writes decisions and deductions as the lines of a certificate (`docs/certificates.md`).

use std::sync::Arc;

use indexmap::IndexSet;
use rustc_hash::FxHashMap;

use super::blocks::Blocks;
use super::domain::Domain;
use super::fact::{Claim, Fact, ScopeId, Slot, Value};
use super::slots::Slots;
use crate::engine::mask::Mask;
use crate::engine::spool::{Segment, Spool, Version};
use crate::error::Result;
use crate::model::{Problem, Step, User, Weight};

/// Lists some slots. It is called only if a certificate is written.
pub(crate) type Witness<'a> = &'a dyn Fn() -> Vec<Slot>;

/// The checker's rule from which a deduction follows, given the facts of its reason.
#[derive(Clone, Copy)]
pub(crate) enum Rule<'a> {
    /// The checker has it without being told.
    Given,
    Apply(ScopeId),
    Divide(ScopeId),
    DivideSome(ScopeId, Witness<'a>),
    Seats(ScopeId, Witness<'a>),
    Hall(Witness<'a>),
    Capacity(Witness<'a>),
    Load(Slot),
    /// One line serves for all that lose the slot's value.
    Hold(Slot),
    /// That two slots with one value are one block.
    HoldBoth(Slot),
    Link(Slot),
    Lift(Slot, Slot),
    Twins(Slot, Value),
}

/// One part of a `weigh` line: some slots with their factors, and some of their values with a weight.
pub(crate) struct Sum {
    pub(crate) rule: SumRule,
    pub(crate) terms: Vec<(Slot, u32)>,
    pub(crate) rows: Vec<(Value, u32)>,
}

/// What limits a [`Sum`].
#[derive(Clone, Copy)]
pub(crate) enum SumRule {
    Apart,
    Seats { scope: ScopeId, divisor: Weight },
    Capacity { divisor: Weight },
}

/// Where in the certificate the text of a new proof log goes.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(in crate::engine::pattern) enum Chain {
    /// Directly after that of the log from which it is forked.
    Continued,
    New,
}

/// Whether a slot's value is one of some values, or none of them.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(in crate::engine::pattern) enum Membership {
    Among,
    Outside,
}

/// Where a certificate goes, and the instance's own numbers for a problem's steps and users.
pub(crate) struct Certifying {
    pub(crate) spool: Arc<Spool>,
    pub(crate) steps: Vec<Step>,
    pub(crate) users: Vec<User>,
}

#[derive(Clone)]
pub(crate) struct ProofLog {
    pub(super) text: Vec<u8>,
    spool: Arc<Spool>,
    segment: Segment,
    /// By layer: its last slot plus one, and for each value a user of the instance who has it.
    layers: Arc<[(Slot, Vec<u32>)]>,
    scopes: Arc<FxHashMap<Vec<Slot>, ScopeId>>,
    version: Version,
    /// The slot of the last line, if that is a `hold`.
    pub(super) last_hold: Option<Slot>,
}

impl ProofLog {
    pub(crate) fn new(problem: &Problem, slots: &Slots, certifying: &Certifying) -> Self {
        let users = |level: Option<usize>, count: usize| {
            let mut users = vec![0; count];
            for (user, &original) in certifying.users.iter().enumerate() {
                users[level
                    .map_or(slots.numbering.value(user).index(), |_| problem.unit(level, user))] =
                    original as u32;
            }
            users
        };
        let layers =
            slots.layers().iter().map(|layer| (layer.slots.end, users(layer.level, layer.values)));
        Self {
            text: Vec::new(),
            spool: certifying.spool.clone(),
            segment: certifying.spool.segment(None),
            layers: layers.collect(),
            scopes: Arc::default(),
            version: Version::Plain,
            last_hold: None,
        }
    }

    /// An empty proof log for another search.
    pub(crate) fn fork(&self, chain: Chain) -> Self {
        let segment = self.spool.segment((chain == Chain::Continued).then_some(self.segment));
        let spool = self.spool.clone();
        let layers = self.layers.clone();
        let scopes = self.scopes.clone();
        Self {
            text: Vec::new(),
            spool,
            segment,
            layers,
            scopes,
            version: Version::Plain,
            last_hold: None,
        }
    }

    /// Hands the text to the spool.
    pub(in crate::engine::pattern) fn flush(&mut self) -> Result<()> {
        self.spool.append(self.segment, &self.text)?;
        self.text.clear();
        Ok(())
    }

    pub(in crate::engine::pattern) fn flush_if_long(&mut self) -> Result<()> {
        if self.text.len() >= 1 << 16 { self.flush() } else { Ok(()) }
    }

    /// Makes the chain that starts here the next part of the certificate.
    pub(crate) fn choose(&self) {
        self.spool.choose(self.segment, self.version);
    }

    /// Starts the certificate with the declarations, and then what has been deduced so far.
    pub(crate) fn declare<const W: usize>(
        &mut self,
        problem: &Problem,
        slots: &Slots,
        steps: &[Step],
        (blocks, scopes): (&Blocks<W>, &IndexSet<Mask<W>>),
    ) -> Result<()> {
        let deduced = std::mem::take(&mut self.text);
        for layer in slots.layers() {
            let name = |level: usize| serde_json::json!(problem.levels[level].name);
            let end = layer.level.map_or("\n".into(), |level| format!(" {}\n", name(level)));
            for &step in &layer.steps {
                self.words(b"slot", [steps[step]]);
                self.text.extend(end.as_bytes());
            }
        }
        let (_, users) = self.layers[0].clone();
        for set in blocks.named_sets() {
            self.line(b"set", set.each().map(|value| users[value] as usize));
        }
        for scope in scopes {
            self.line(b"scope", scope.iter());
        }
        let named =
            scopes.iter().zip(0..).map(|(scope, name)| (scope.iter().collect(), ScopeId(name)));
        self.scopes = Arc::new(named.collect());
        self.text.extend(deduced);
        self.choose();
        self.flush()
    }

    /// The number of a constraint's slots, which must ascend. Capacities have none, and need none.
    pub(crate) fn scope(&self, slots: impl Iterator<Item = Slot>) -> ScopeId {
        self.scopes.get(&slots.collect::<Vec<_>>()).copied().unwrap_or_default()
    }

    /// Writes a number, counted from 1, after a sign.
    #[inline]
    fn number(&mut self, sign: u8, number: usize) {
        let mut digits = [0; 12];
        let mut start = 12;
        let mut rest = number as u32 + 1;
        while rest > 0 {
            start -= 1;
            (digits[start], rest) = (b'0' + (rest % 10) as u8, rest / 10);
        }
        self.text.extend((sign != 0).then_some(sign));
        for &digit in &digits[start..] {
            self.text.push(digit);
        }
    }

    #[inline]
    fn words(&mut self, word: &[u8], numbers: impl IntoIterator<Item = usize>) {
        self.last_hold = None;
        self.text.extend_from_slice(word);
        for number in numbers {
            self.number(b' ', number);
        }
    }

    #[inline]
    pub(crate) fn line(&mut self, word: &[u8], numbers: impl IntoIterator<Item = usize>) {
        self.words(word, numbers);
        self.text.push(b'\n');
    }

    fn user(&self, slot: Slot, value: Value) -> User {
        let (_, users) = &self.layers[self.layers.partition_point(|&(end, _)| end <= slot)];
        users[value] as User
    }

    fn fact(&mut self, Fact { claim, holds }: Fact) {
        let (slot, sign, other) = match claim {
            Claim::Same(first, second) => (first, b'=', second.into()),
            Claim::Is(slot, value) => (slot, b'@', self.user(slot.into(), value as Value)),
            Claim::Within(slot, set) => (slot, b':', set.index()),
        };
        self.number(if holds { 0 } else { b'-' }, slot.into());
        self.number(sign, other);
    }

    /// Writes a fact before a rule, or after [`start_assuming`](Self::start_assuming).
    pub(crate) fn state(&mut self, fact: Fact) {
        self.fact(fact);
        self.text.push(b' ');
    }

    /// Likewise that a slot has one of some values, or none of them.
    pub(crate) fn state_among(
        &mut self,
        slot: Slot,
        values: impl Iterator<Item = Value>,
        membership: Membership,
    ) {
        self.number(if membership == Membership::Among { 0 } else { b'-' }, slot);
        for (index, value) in values.enumerate() {
            if index > 0 {
                self.version = self.version.max(Version::WithLists);
            }
            self.number(if index == 0 { b'@' } else { b',' }, self.user(slot, value));
        }
        self.text.push(b' ');
    }

    /// Each sum must have a slot.
    pub(crate) fn weigh(&mut self, sums: &[Sum]) {
        self.version = Version::WithSums;
        self.words(b"weigh", []);
        // `number` counts from 1, and these amounts do not.
        let amount = |amount: Weight| amount as usize - 1;
        for Sum { rule, terms, rows } in sums {
            match *rule {
                SumRule::Apart => self.words(b" apart", []),
                SumRule::Seats { scope, divisor } => {
                    self.words(b" seats", [scope.index(), amount(divisor)])
                }
                SumRule::Capacity { divisor } => self.words(b" capacity", [amount(divisor)]),
            }
            let times = |log: &mut Self, factor: u32| {
                if factor > 1 {
                    log.number(b'*', amount(factor.into()));
                }
            };
            for &(slot, factor) in terms {
                self.number(b' ', slot);
                times(self, factor);
            }
            let (first_slot, _) = terms[0];
            for &(value, weight) in rows {
                self.text.push(b' ');
                self.number(b'@', self.user(first_slot, value));
                times(self, weight);
            }
        }
        self.text.push(b'\n');
    }

    pub(crate) fn start_assuming(&mut self) {
        self.words(b"assume ", []);
    }

    #[inline(never)]
    pub(crate) fn assume(&mut self, facts: &[Fact]) {
        self.words(b"assume", []);
        for &fact in facts {
            self.text.push(b' ');
            self.fact(fact);
        }
        self.text.push(b'\n');
    }

    /// A rule, and the fact that it gives unless it narrows or fails.
    #[inline(never)]
    pub(crate) fn deduce(&mut self, fact: Option<Fact>, rule: Rule<'_>) {
        if let Some(fact) = fact.filter(|_| !matches!(rule, Rule::Given | Rule::Hold(_))) {
            self.state(fact);
        }
        let within =
            |scope: ScopeId, slots: Witness<'_>| [scope.index()].into_iter().chain(slots());
        match rule {
            Rule::Given => {}
            Rule::Apply(scope) => self.line(b"apply", [scope.index()]),
            Rule::Divide(scope) => self.line(b"divide", [scope.index()]),
            Rule::DivideSome(scope, slots) => self.line(b"divide", within(scope, slots)),
            Rule::Seats(scope, slots) => self.line(b"seats", within(scope, slots)),
            Rule::Hall(slots) => self.line(b"hall", slots()),
            Rule::Capacity(slots) => self.line(b"capacity", slots()),
            Rule::Load(slot) => self.line(b"load", [slot]),
            Rule::Hold(slot) if self.last_hold == Some(slot) => {}
            Rule::Hold(slot) | Rule::HoldBoth(slot) => {
                self.line(b"hold", [slot]);
                self.last_hold = matches!(rule, Rule::Hold(_)).then_some(slot);
            }
            Rule::Link(slot) => self.line(b"link", [slot]),
            Rule::Lift(first, second) => self.line(b"lift", [first, second]),
            Rule::Twins(slot, value) => self.line(b"twins", [slot, self.user(slot, value)]),
        }
    }
}
