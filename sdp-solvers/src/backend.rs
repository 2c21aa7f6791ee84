//! The built-in methods, by name.

use std::fmt;
use std::str::FromStr;

use sdp_model::{Canonical, Error, Monitor, Outcome, Result, Solver};

/// One of the built-in solvers, with its options.
///
/// It parses from `NAME[:option=value]…` and prints back. The default is `auto`.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Backend {
    method: Method,
    /// The options that the user gave, in their order.
    options: Vec<(&'static str, &'static str)>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
enum Method {
    #[default]
    Auto,
    Ipm,
}

struct Description {
    name: &'static str,
    summary: &'static str,
    /// Each option with its values, the default first.
    options: &'static [(&'static str, &'static [&'static str])],
    tolerance: f64,
}

impl Method {
    const ALL: [Self; 2] = [Self::Auto, Self::Ipm];

    fn description(self) -> Description {
        match self {
            Self::Auto => {
                Description { name: "auto", summary: "picks a method for you", options: &[], tolerance: 1e-7 }
            }
            Self::Ipm => Description {
                name: "ipm",
                summary: "primal-dual path following",
                options: &[("direction", &["hkm"]), ("step", &["mehrotra"])],
                tolerance: 1e-7,
            },
        }
    }
}

impl Backend {
    /// Every backend, with its default options.
    pub fn all() -> impl Iterator<Item = Self> {
        Method::ALL.into_iter().map(|method| Self { method, options: Vec::new() })
    }

    /// What the method is, in a few words.
    pub fn summary(&self) -> &'static str {
        self.method.description().summary
    }

    /// Each option that the method takes, as `name=default|other`.
    pub fn options(&self) -> Vec<String> {
        self.method
            .description()
            .options
            .iter()
            .map(|(name, values)| format!("{name}={}", values.join("|")))
            .collect()
    }

    fn set(&mut self, option: &str) -> Result<()> {
        let Description { name: backend, options, .. } = self.method.description();
        let (name, value) =
            option.split_once('=').map_or((option.trim(), ""), |(name, value)| (name.trim(), value.trim()));
        let Some(&(name, values)) = options.iter().find(|known| known.0 == name) else {
            let valid = if options.is_empty() { "none".into() } else { self.options().join(", ") };
            return Err(Error::setting(format!("`{backend}` has no option `{name}`; it takes {valid}")));
        };
        let Some(&value) = values.iter().find(|&&known| known == value) else {
            let valid = values.join("|");
            return Err(Error::setting(format!(
                "`{option}` is not valid for `{backend}`; write {name}={valid}"
            )));
        };
        if self.options.iter().any(|given| given.0 == name) {
            return Err(Error::setting(format!("the option `{name}` of `{backend}` is given twice")));
        }
        self.options.push((name, value));
        Ok(())
    }
}

impl FromStr for Backend {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let mut parts = text.split(':');
        let name = parts.next().unwrap_or_default().trim();
        let mut backend =
            Self::all().find(|backend| backend.method.description().name == name).ok_or_else(|| {
                let names = Method::ALL.map(|method| method.description().name).join(", ");
                Error::setting(format!("there is no backend `{name}`; the backends are {names}"))
            })?;
        parts.try_for_each(|option| backend.set(option))?;
        Ok(backend)
    }
}

impl fmt::Display for Backend {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let options: String = self.options.iter().map(|(name, value)| format!(":{name}={value}")).collect();
        f.pad(&format!("{}{options}", self.method.description().name))
    }
}

impl Solver for Backend {
    fn name(&self) -> String {
        self.to_string()
    }

    fn default_tolerance(&self) -> f64 {
        self.method.description().tolerance
    }

    fn solve(&self, problem: &Canonical, monitor: &mut Monitor<'_>) -> Result<Outcome> {
        match self.method {
            Method::Auto => Ok(crate::ipm::solve(problem, monitor)?.found_by(Method::Ipm.description().name)),
            Method::Ipm => crate::ipm::solve(problem, monitor),
        }
    }
}
