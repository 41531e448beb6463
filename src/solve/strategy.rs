//! Strategies, and their one spelling: `ENGINE[:ENCODING][:nokernel]`.

use std::fmt;
use std::str::FromStr;

use crate::cnf::Encoding;
use crate::error::{Error, Result};
use crate::model::unknown;
use crate::sat::external::External;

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
    External(External),
}

impl EngineKind {
    const BUILT_IN: &[Self] = &[
        Self::Auto,
        Self::Pattern,
        Self::Mwp,
        Self::Varisat,
        Self::Splr,
        #[cfg(feature = "cadical")]
        Self::Cadical,
        Self::Brute,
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
            Self::External(external) => &external.name,
        }
    }

    fn takes_cnf(&self) -> bool {
        match self {
            Self::Auto | Self::Pattern | Self::Mwp | Self::Brute => false,
            Self::External(external) => external.takes_cnf(),
            _ => true,
        }
    }
}

/// An engine, an encoding if it is a SAT solver, and whether the kernel runs first.
///
/// Parse one from `ENGINE[:ENCODING][:nokernel]`, such as `mwp` or `splr:direct:nokernel`.
/// The default is `auto`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Strategy {
    pub(crate) engine: EngineKind,
    pub(crate) encoding: Encoding,
    pub(crate) kernel: bool,
}

impl Default for Strategy {
    fn default() -> Self {
        Self::of(EngineKind::Auto)
    }
}

impl Strategy {
    pub(crate) fn of(engine: EngineKind) -> Self {
        Self { engine, encoding: Encoding::default(), kernel: true }
    }

    /// Parses a strategy whose engine may be one of `externals`, which go before the built-in
    /// ones. Fails if that engine's program is not installed.
    pub fn with_externals(text: &str, externals: &[External]) -> Result<Self> {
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
            Some(_) if !engine.takes_cnf() => {
                return Err(Error::Usage(format!(
                    "the engine {name} is not a SAT solver, and takes no encoding"
                )));
            }
            word => word.map(str::parse).transpose()?.unwrap_or_default(),
        };
        if let EngineKind::External(external) = &engine {
            external.check_installed()?;
        }
        Ok(Self { engine, encoding, kernel })
    }

    /// Every engine, in every encoding that it takes, with and without the kernel.
    pub(crate) fn all(externals: &[External]) -> Vec<Self> {
        let built_in = EngineKind::BUILT_IN
            .iter()
            .filter(|engine| externals.iter().all(|external| external.name != engine.name()));
        let mut all = Vec::new();
        for engine in built_in.cloned().chain(externals.iter().cloned().map(EngineKind::External)) {
            for &encoding in
                &Encoding::ALL[..if engine.takes_cnf() { Encoding::ALL.len() } else { 1 }]
            {
                let with_kernel = Self { engine: engine.clone(), encoding, kernel: true };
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
        self.external().filter(|external| !external.takes_cnf())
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
        f.write_str(self.engine.name())?;
        if self.encoding != Encoding::default() {
            write!(f, ":{}", self.encoding.name())?;
        }
        if self.kernel { Ok(()) } else { f.write_str(":nokernel") }
    }
}
