//! Strategies, and their one spelling: `ENGINE[:ENCODING][:nokernel][:NAME=VALUE…]`.

use std::fmt;
use std::str::FromStr;
use std::sync::Arc;

use crate::cnf::{Encoding, Symmetry};
use crate::engine::mwp::Join;
use crate::error::{Error, Result};
use crate::kernel::Rules;
use crate::model::{unknown, unknown_keyword};
use crate::sat::external::External;
use crate::tuning::Tuning;

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) enum EngineKind {
    #[default]
    Auto,
    Pattern,
    Mwp,
    Varisat,
    Splr,
    #[cfg(feature = "cadical")]
    Cadical,
    Brute,
    Local,
    Counting,
    Colouring,
    External(External),
}

impl EngineKind {
    pub(crate) const BUILT_IN: &[Self] = &[
        Self::Auto,
        Self::Pattern,
        Self::Mwp,
        Self::Varisat,
        Self::Splr,
        #[cfg(feature = "cadical")]
        Self::Cadical,
        Self::Brute,
        Self::Local,
        Self::Counting,
        Self::Colouring,
    ];

    pub(crate) fn name(&self) -> &str {
        match self {
            Self::Auto => "auto",
            Self::Pattern => "pattern",
            Self::Mwp => "mwp",
            Self::Varisat => "varisat",
            Self::Splr => "splr",
            #[cfg(feature = "cadical")]
            Self::Cadical => "cadical",
            Self::Brute => "brute",
            Self::Local => "local",
            Self::Counting => "counting",
            Self::Colouring => "colouring",
            Self::External(external) => &external.name,
        }
    }

    /// Whether it gives a verdict on every problem that it takes, given the time.
    pub(crate) fn is_complete(&self) -> bool {
        !matches!(self, Self::Local | Self::Counting | Self::Colouring)
    }

    fn takes_a_formula(&self) -> bool {
        match self {
            Self::Auto
            | Self::Pattern
            | Self::Mwp
            | Self::Brute
            | Self::Local
            | Self::Counting
            | Self::Colouring => false,
            Self::External(external) => external.takes_a_formula(),
            _ => true,
        }
    }
}

/// An engine, an encoding if it is a SAT solver, and whether the kernel runs first.
///
/// Parse one from `ENGINE[:ENCODING][:nokernel]`, such as `mwp` or `splr:direct:nokernel`.
/// The [settings](Self::set) may follow, as in `varisat:rules=paper`. The default is `auto`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Strategy {
    pub(crate) engine: EngineKind,
    pub(crate) encoding: Encoding,
    pub(crate) kernel: bool,
    pub(crate) rules: Rules,
    pub(crate) symmetry: Symmetry,
    /// If it is set, it takes the place of the options' join.
    pub(crate) join: Option<Join>,
    pub(crate) tuning: Arc<Tuning>,
}

const SYMMETRIES: [(&str, Symmetry); 2] = [("keep", Symmetry::Keep), ("break", Symmetry::Break)];

const JOINS: [(&str, Join); 3] =
    [("cheapest", Join::Cheapest), ("sparse", Join::Sparse), ("transform", Join::Transform)];

/// The value that a word stands for in a setting.
fn named<T: Copy>(setting: &str, word: &str, values: &[(&str, T)]) -> Result<T> {
    let found = values.iter().find(|&&(name, _)| name == word);
    found.map(|&(_, value)| value).ok_or_else(|| {
        let names: Vec<&str> = values.iter().map(|&(name, _)| name).collect();
        Error::Usage(unknown_keyword(&format!("{setting} setting"), word, &names))
    })
}

impl Default for Strategy {
    fn default() -> Self {
        Self::of(EngineKind::Auto)
    }
}

impl Strategy {
    pub(crate) fn of(engine: EngineKind) -> Self {
        Self {
            engine,
            encoding: Encoding::default(),
            kernel: true,
            rules: Rules::ALL,
            symmetry: Symmetry::Keep,
            join: None,
            tuning: Arc::default(),
        }
    }

    /// Changes a setting. Fails if the name is unknown, or the value does not fit.
    ///
    /// | name | value |
    /// | --- | --- |
    /// | `rules` | The kernel's [`Rules`], such as `paper`. |
    /// | `symmetry` | For a SAT solver: `keep`, or `break` it between interchangeable users, as `auto` does. |
    /// | `join` | For `mwp`: the [`Join`], which is `cheapest`, `sparse` or `transform`. |
    /// | any that `wsp tuning` lists | A number. These are for experiments, and may differ from release to release. |
    pub fn set(mut self, name: &str, value: &str) -> Result<Self> {
        let lacking = match name {
            "rules" if !self.kernel || self.whole_solver().is_some() => Some("runs no kernel"),
            "symmetry" if !self.engine.takes_a_formula() => Some("is not a SAT solver"),
            "join" if self.engine != EngineKind::Mwp => Some("is not mwp"),
            _ => None,
        };
        if let Some(lacking) = lacking {
            return Err(Error::Usage(format!("{self} {lacking}, so it takes no {name}=")));
        }
        match name {
            "rules" => self.rules = value.parse()?,
            "join" => self.join = Some(named(name, value, &JOINS)?),
            "symmetry" => self.symmetry = named(name, value, &SYMMETRIES)?,
            _ => Arc::make_mut(&mut self.tuning).set(name, value)?,
        }
        Ok(self)
    }

    /// The rules of its kernel, if it has one.
    pub(crate) fn kernel_rules(&self) -> Option<Rules> {
        self.kernel.then_some(self.rules)
    }

    /// The engine and its encoding, as statistics name them.
    pub(crate) fn engine_name(&self) -> String {
        match self.encoding {
            encoding if encoding == Encoding::default() => self.engine.name().into(),
            encoding => format!("{}:{}", self.engine.name(), encoding.name()),
        }
    }

    /// Parses a strategy whose engine may be one of `externals`, which go before the built-in
    /// ones. Fails if that engine's program is not installed.
    pub fn with_externals(text: &str, externals: &[External]) -> Result<Self> {
        if let Some((rest, setting)) = text.rsplit_once(':')
            && let Some((name, value)) = setting.split_once('=')
        {
            return Self::with_externals(rest, externals)?.set(name, value);
        }
        let engines = || {
            externals
                .iter()
                .cloned()
                .map(EngineKind::External)
                .chain(EngineKind::BUILT_IN.iter().cloned())
        };
        let (rest, kernel) =
            text.strip_suffix(":nokernel").map_or((text, true), |rest| (rest, false));
        let (name, encoding) =
            rest.split_once(':').map_or((rest, None), |(name, encoding)| (name, Some(encoding)));
        let engine = engines().find(|engine| engine.name() == name).ok_or_else(|| {
            Error::Usage(match name {
                "cadical" => "this build has no embedded CaDiCaL: build with --features cadical, or pass --external 'cadical=cadical {cnf}'".into(),
                _ => unknown("engine", name, engines().map(|engine| engine.name().to_owned())),
            })
        })?;
        let encoding = match encoding {
            Some(word) if !Encoding::ALL.iter().any(|encoding| encoding.name() == word) => {
                let cause = unknown(
                    "word",
                    word,
                    Encoding::ALL.map(Encoding::name).into_iter().chain(["nokernel"]),
                );
                return Err(Error::Usage(format!(
                    "in the strategy {text:?}, whose form is ENGINE[:ENCODING][:nokernel]: {cause}"
                )));
            }
            Some(_) if !engine.takes_a_formula() => {
                return Err(Error::Usage(format!(
                    "the engine {name} is not a SAT solver, and takes no encoding"
                )));
            }
            word => word.map(str::parse).transpose()?.unwrap_or_default(),
        };
        if let EngineKind::External(external) = &engine {
            external.check_installed()?;
        }
        Ok(Self { encoding, kernel, ..Self::of(engine) })
    }

    /// Every engine, in every encoding that it takes, with and without the kernel.
    pub(crate) fn all(externals: &[External]) -> Vec<Self> {
        let built_in = EngineKind::BUILT_IN
            .iter()
            .filter(|engine| externals.iter().all(|external| external.name != engine.name()));
        let mut all = Vec::new();
        for engine in built_in.cloned().chain(externals.iter().cloned().map(EngineKind::External)) {
            for &encoding in
                &Encoding::ALL[..if engine.takes_a_formula() { Encoding::ALL.len() } else { 1 }]
            {
                let with_kernel = Self { encoding, ..Self::of(engine.clone()) };
                let without = with_kernel
                    .whole_solver()
                    .is_none()
                    .then(|| Self { kernel: false, ..with_kernel.clone() });
                all.extend([with_kernel].into_iter().chain(without));
            }
        }
        all
    }

    pub(crate) fn external(&self) -> Option<&External> {
        if let EngineKind::External(external) = &self.engine { Some(external) } else { None }
    }

    /// An external WSP solver. It gets the instance as it is, with no kernel of ours.
    pub(crate) fn whole_solver(&self) -> Option<&External> {
        self.external().filter(|external| !external.takes_a_formula())
    }
}

impl FromStr for Strategy {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        Self::with_externals(text, &[])
    }
}

impl fmt::Display for Strategy {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}{}", self.engine_name(), if self.kernel { "" } else { ":nokernel" })?;
        if self.rules != Rules::ALL {
            write!(f, ":rules={}", self.rules)?;
        }
        if self.symmetry == Symmetry::Break {
            write!(f, ":symmetry=break")?;
        }
        if let Some((name, _)) = JOINS.iter().find(|&&(_, join)| self.join == Some(join)) {
            write!(f, ":join={name}")?;
        }
        let defaults = Tuning::default();
        let settings = (*self.tuning != defaults)
            .then(|| self.tuning.settings().into_iter().zip(defaults.settings()));
        let mut changed = settings
            .into_iter()
            .flatten()
            .filter(|(setting, default)| setting.value != default.value);
        changed.try_for_each(|(setting, _)| write!(f, ":{}={}", setting.name, setting.value))
    }
}
