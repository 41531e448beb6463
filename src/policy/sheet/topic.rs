//! What a heading speaks of, going by its words. So `Acct_Locked?` needs no entry in a list.

use std::sync::LazyLock;

use itertools::Itertools;
use rustc_hash::FxHashSet;

use super::values::{LEFT, SHUT, Words, words};

/// They name the person or the account, or add nothing.
const FILLER: Words = Words(
    "is has was been the of on at for in out de du account acct konto user usr employee emp empl \
     employment worker staff person personnel hr sign signin login logon log flag ind indicator \
     currently still position assignment job work working worked contract credential credentials ns \
     time timestamp ts utc y n yes no true false yyyy mm dd code lifecycle record access role \
     membership company effective actual planned expected scheduled system when since c compte \
     contrat can service",
);
const DATE: Words = Words("date dat dt datetime day datum fecha");
/// Things of a person's that have a state or an end of their own.
const OTHER_THINGS: Words = Words(
    "password pwd passwd mfa sv fa otp totp sso factor authentication license licence licensed mailbox \
     mail email phone mobile sync synced marital tax veteran disability student citizenship visa \
     passport probation probationary trial training course certificate certification cert review \
     appraisal badge card parking benefit benefits insurance pension bonus salary balance holiday \
     vacation annual sick parental maternity shift session token device laptop vpn forecast \
     newsletter notification notifications preferences verification consent invite invitation \
     background clearance flsa union project fiscal manager supervisor eligible eligibility remote \
     payment notice alert alerts name surname",
);
/// Dates that say nothing of being there.
const EVENTS: Words = Words(
    "last first next due created creation modified changed change updated birth birthday dob born \
     anniversary seniority promotion promoted login logon seen activity activated activation issued \
     signed completed completion approved granted assigned added enrolled registered confirmed \
     accepted reviewed certified trained verified exported snapshot extract report transfer lockout \
     original previous prior check since",
);
const NEGATIONS: Words = Words("not non never longer");
const ACTIVE: Words = Words("active employed aktiv actif activo attivo actief ativo");
/// With another noun, these are mostly a setting.
const SETTINGS: Words = Words("enabled enable allowed valid current");
const SHUTTING: Words = Words(
    "disable deactivation deletion suspension lock locked blocked block archived frozen banned \
     revoked removed closed",
);
const LEAVING: Words = Words(
    "termination terminate leaving resignation retirement offboarding departure departed austritt \
     austrittsdatum sortie baja lwd quit ceased dismissal",
);
/// These mean an end only over dates, or alone.
const ENDING: Words =
    Words("end ends ended ending term exit exited left leave separation finish fin ende endda");
const EXPIRY: Words = Words("expiry expires expire expired expiration gltgb ablauf");
const LIMITS: Words = Words("to until till through thru bis");
const HIRING: Words =
    Words("hire hired hiring rehire rehired joined joining join eintritt eintrittsdatum");
const STARTING: Words = Words("start starts started begin from begda gltgv von ab");
const ACCESS: Words = Words("access login logon signin zugang zugriff");
const REFUSALS: Words = Words("deny denied restricted without");
const STATUS: Words = Words("status stat");
/// They make a sign speak of the person, even where each row gives one role.
const WHOLE_PERSON: Words = Words(
    "account acct konto user employee emp empl employment worker staff person contract job work hr",
);
const PEOPLE: Words =
    Words("employee emp empl personnel person pers staff worker associate payroll hr");
const NUMBERS: Words = Words("id no num number nr identifier");
const PERSON_NUMBERS: Words = Words("pernr emplid empno personalnummer matricule");
const ROLES: Words = Words("role roles rolle rollen");

/// How an end date bears on other signs.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum End {
    /// The last day at work. People are hired again, so a status may contradict it.
    Employment,
    /// The last day on which something holds.
    Validity,
    /// The day on which an account was shut.
    Closure,
}

#[derive(Default)]
pub(in crate::policy) struct Topic {
    words: Vec<String>,
}

/// The words in which a heading says whether or when someone is there.
const OF_PRESENCE: [Words; 15] = [
    FILLER, DATE, NEGATIONS, ACTIVE, SETTINGS, SHUTTING, LEAVING, ENDING, EXPIRY, LIMITS, HIRING,
    STARTING, STATUS, LEFT, SHUT,
];

static VOCABULARY: LazyLock<FxHashSet<&str>> = LazyLock::new(|| {
    let others = [OTHER_THINGS, EVENTS, PEOPLE, NUMBERS, PERSON_NUMBERS, ROLES];
    let lists = OF_PRESENCE.into_iter().chain(others);
    lists.flat_map(Words::iter).chain(["set", "state", "lifestyle"]).collect()
});

/// `terminationdate` as its known words, if it has no others.
fn whole_words(run: &str) -> Option<Vec<&str>> {
    // By length: the fewest words that the start of the run falls into.
    let mut splits: Vec<Option<Vec<&str>>> = vec![Some(Vec::new())];
    for end in 1..=run.len() {
        let ending_here = (0..end - 1).filter_map(|start| {
            let word = run.get(start..end).filter(|word| VOCABULARY.contains(word))?;
            Some([splits[start].as_deref()?, &[word]].concat())
        });
        splits.push(ending_here.min_by_key(Vec::len));
    }
    splits.pop()?
}

/// Finds the words of a run. A short word inside an unknown one is chance, and a long one is not.
fn run_together(run: &str) -> Vec<&str> {
    const LONGEST_RUN: usize = 64;
    const LONG_WORD: usize = 6;
    if run.len() > LONGEST_RUN {
        return vec![run];
    }
    whole_words(run).unwrap_or_else(|| {
        let long = VOCABULARY.iter().filter(|word| word.len() >= LONG_WORD);
        let inside = long.filter_map(|&word| Some((word.len(), run.find(word)?))).max();
        let Some((length, index)) = inside else { return vec![run] };
        let sides = [&run[..index], &run[index + length..]].map(run_together);
        [&sides[0][..], &[&run[index..index + length]], &sides[1]].concat()
    })
}

impl Topic {
    pub(in crate::policy) fn of(heading: &str) -> Self {
        let heading = heading.split_once('[').map_or(heading, |(name, _)| name);
        let mut spaced = String::new();
        for (before, letter) in std::iter::once(' ').chain(heading.chars()).tuple_windows() {
            if before.is_lowercase() && letter.is_uppercase() {
                spaced.push(' ');
            }
            spaced.push(if letter.is_numeric() { ' ' } else { letter });
        }
        Self {
            words: words(&spaced)
                .iter()
                .flat_map(|run| run_together(run))
                .map(String::from)
                .collect(),
        }
    }

    pub(in crate::policy) fn has(&self, list: Words) -> bool {
        self.words.iter().any(|word| list.has(word))
    }

    fn has_any<const N: usize>(&self, lists: [Words; N]) -> bool {
        lists.into_iter().any(|list| self.has(list))
    }

    fn has_only(&self, lists: impl IntoIterator<Item = Words> + Clone) -> bool {
        self.words.iter().all(|word| lists.clone().into_iter().any(|list| list.has(word)))
    }

    /// Such as a password, whose expiry is not the person's.
    pub(in crate::policy) fn is_another_thing(&self) -> bool {
        // The start and end of a leave are not those of the job.
        self.has(OTHER_THINGS) || self.has(Words("leave")) && self.has(Words("start end type"))
    }

    /// Such as `Active` or `Locked`, and unlike the permission `Lock account`.
    pub(in crate::policy) fn is_a_state(&self) -> bool {
        self.is_plain()
            && self.has_any([ACTIVE, STATUS, LEFT, SHUT, Words("enabled locked blocked")])
    }

    pub(in crate::policy) fn is_an_event(&self) -> bool {
        self.has_any([EVENTS, HIRING, STARTING, STATUS, ACTIVE, SETTINGS, SHUTTING, SHUT])
    }

    /// Whether no word of it could name some other thing.
    pub(super) fn is_plain(&self) -> bool {
        self.has_only(
            OF_PRESENCE.into_iter().chain([Words("last latest recent most original state")]),
        )
    }

    pub(super) fn is_status(&self) -> bool {
        let is_a_state = self.has(Words("state")) && self.has(Words("account lifecycle"));
        (self.has(STATUS) || is_a_state) && !self.has(DATE)
    }

    pub(super) fn is_a_setting(&self) -> bool {
        self.has_any([SETTINGS, Words("disable disabled")]) && !self.has(ACTIVE)
    }

    pub(super) fn says_date(&self) -> bool {
        self.has(DATE)
    }

    pub(super) fn speaks_of_leaving(&self) -> bool {
        self.has_any([LEAVING, LEFT])
    }

    /// Someone on leave comes back, and may or may not keep their rights meanwhile.
    pub(super) fn is_leave(&self) -> bool {
        self.has(Words("leave")) && !self.has(DATE)
    }

    /// What a yes in the column would say.
    pub(super) fn yes_is_active(&self) -> Option<bool> {
        let is_ended =
            self.has(ENDING) && self.has_only([FILLER, ENDING]) && !self.has(Words("end term"));
        let is_gone = self.has_any([LEFT, SHUT, SHUTTING, LEAVING, Words("expired")]) || is_ended;
        let may_sign_in = self.has(Words("can")) && self.has(Words("login logon sign log"));
        let is_active = self.has_any([ACTIVE, SETTINGS]) || self.is_status() || may_sign_in;
        (is_gone || is_active).then(|| is_gone == self.has(NEGATIONS))
    }

    /// What a yes would say under a heading such as `Login Access`. Over other values, such a heading
    /// is no status.
    pub(super) fn yes_gives_access(&self) -> Option<bool> {
        let signs_in = self.has(Words("sign log")) && self.has(Words("in on"));
        let is_denied =
            self.has_any([NEGATIONS, REFUSALS]) || self.has(Words("no")) && !self.has(Words("yes"));
        (self.has(ACCESS) || signs_in).then_some(!is_denied)
    }

    /// Such as `Give Access`, and unlike `Admin Access`.
    pub(super) fn is_only_of_access(&self) -> bool {
        self.has_only([
            FILLER,
            ACCESS,
            NEGATIONS,
            REFUSALS,
            Words("give given grant granted allow"),
        ])
    }

    fn speaks_of_a_last_day(&self) -> bool {
        self.has(Words("last"))
            && self.has(Words("day working worked employed employment"))
            && !self.has(Words("login logon sign active"))
    }

    /// Such as `Left On`, and unlike `Contract End`, which somebody may not have stayed for.
    pub(super) fn is_the_last_day(&self) -> bool {
        let is_a_leaving = self.speaks_of_leaving()
            || self.speaks_of_a_last_day()
            || self.has(Words("exit exited left separation term"));
        is_a_leaving && !self.has(Words("planned expected scheduled contract retirement"))
    }

    /// What a date in the column would be the end of.
    pub(super) fn end(&self) -> Option<End> {
        // `Reports To` and `Assigned To` are no limits.
        let is_limit = self.has(LIMITS) && (self.is_plain() || self.has(Words("until bis")));
        if self.speaks_of_leaving() || self.speaks_of_a_last_day() {
            Some(End::Employment)
        } else if self.has_any([SHUT, SHUTTING]) {
            // `Locked Until` is when an account opens again.
            (!self.has_any([LIMITS, ENDING, Words("last lockout")])).then_some(End::Closure)
        } else if self.has(EXPIRY) || is_limit {
            (!self.has(NEGATIONS)).then_some(End::Validity)
        } else {
            self.has(ENDING).then_some(End::Employment)
        }
    }

    pub(in crate::policy) fn is_of_a_period(&self) -> bool {
        self.is_plain() && (self.end().is_some() || self.is_start())
    }

    pub(super) fn is_start(&self) -> bool {
        self.has_any([HIRING, STARTING]) && self.is_plain()
    }

    /// Whether, of a person's several rows, it can speak of one alone.
    pub(in crate::policy) fn may_be_of_one_role(&self) -> bool {
        let is_period = self.has_any([EXPIRY, LIMITS, STARTING, Words("end ends endda ende")]);
        self.speaks_of_a_role() || is_period && !self.has(WHOLE_PERSON)
    }

    pub(super) fn speaks_of_a_role(&self) -> bool {
        self.has(Words("role assignment membership"))
    }

    /// Such as `Personnel No`: one for each person, however many accounts they have.
    pub(in crate::policy) fn is_person_number(&self) -> bool {
        // A column that is headed just `HR` or `Payroll` says who looks after the person.
        let is_bare = self.words.len() == 1 && !self.has(Words("hr payroll"));
        let is_numbered = self.has(PEOPLE) && (self.has(NUMBERS) || is_bare);
        (is_numbered || self.has(PERSON_NUMBERS))
            && self.has_only([PEOPLE, NUMBERS, PERSON_NUMBERS])
    }

    /// Such as `Role 2` or `Secondary role`.
    pub(in crate::policy) fn is_role(&self) -> bool {
        let ranks = Words("primary secondary main additional other business current assigned");
        self.has(ROLES) && self.has_only([ROLES, ranks])
    }

    /// Such as `Approved by`: it holds people, and not the one whom the row is about.
    pub(in crate::policy) fn is_someone_else(&self) -> bool {
        self.has(Words(
            "by manager mgr supervisor boss reports delegate deputy substitute sponsor owner approver \
             reviewer mentor buddy assistant backup",
        ))
    }
}
