//! The built-in methods, by name.

mod catalog;
mod estimate;
mod options;
pub(crate) mod portfolio;

use std::fmt;
use std::str::FromStr;

use catalog::{METHODS, Method};
use estimate::Choice;
use options::{Parameter, Values};
use sdp_model::internal::{Portfolio, drive};
use sdp_model::{Canonical, Error, Monitor, Outcome, Result, Solver};

/// One of the built-in solvers, with its options.
///
/// It parses from `NAME[:option=value]…` and prints back. The default is `auto`.
///
/// ```
/// use sdp_dsl::prelude::*;
///
/// let backend: Backend = "ipm:direction=nt".parse()?;
/// let model = sdp! { var X: psd(2); maximize sum(X); subject to { trace(X) == 1; } }?;
/// assert_eq!(model.using(&backend).solve()?.answer().solver(), "ipm:direction=nt");
/// # Ok::<(), sdp_dsl::Error>(())
/// ```
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Backend {
    /// Its index in `METHODS`.
    method: usize,
    /// The options that the user gave, in their order.
    options: Vec<(&'static str, String)>,
}

impl Backend {
    /// Every backend, with its default options.
    pub fn all() -> impl Iterator<Item = Self> {
        (0..METHODS.len()).map(|method| Self { method, options: Vec::new() })
    }

    /// What the method is, in a few words.
    pub fn summary(&self) -> &'static str {
        self.method().summary
    }

    /// Each option that the method takes, as `name=default|other`.
    pub fn options(&self) -> Vec<String> {
        self.method().options.iter().map(Parameter::describe).collect()
    }

    fn named(name: &str) -> Self {
        name.parse().expect("there is such a backend")
    }

    /// Which of the methods that `auto` chooses among it is, if any.
    fn as_choice(&self) -> Option<Choice> {
        Choice::ALL.into_iter().find(|choice| choice.name() == self.method().name)
    }

    fn method(&self) -> &'static Method {
        &METHODS[self.method]
    }

    fn parameter(&self, name: &str) -> &'static Parameter {
        self.method().options.iter().find(|option| option.name == name).expect("the method has this option")
    }

    /// The value that the user gave to an option.
    fn given<T: FromStr>(&self, name: &str) -> Option<T> {
        self.options.iter().find(|option| option.0 == name)?.1.parse().ok()
    }

    fn is_published(&self) -> bool {
        self.given::<String>("variant").is_some_and(|variant| variant == "published")
    }

    fn is_double_double(&self) -> bool {
        self.given::<String>("precision").is_some_and(|precision| precision == "double-double")
    }

    /// The value of an option: the user's, or the default.
    fn value(&self, name: &str) -> String {
        let Parameter { values, published, .. } = self.parameter(name);
        let published = published.filter(|_| self.is_published()).map(String::from);
        self.given(name).or(published).unwrap_or_else(|| values.default())
    }

    /// Maps an option's word to the entry of `choices` at the same index.
    fn choice<T, const N: usize>(&self, name: &str, choices: [T; N]) -> T {
        let Values::Words(words) = self.parameter(name).values else { unreachable!("the option is a word") };
        let value = self.value(name);
        words.iter().zip(choices).find(|(word, _)| **word == value).expect("each word has a choice").1
    }

    /// Whether an option with two words is set to the first.
    fn is_first(&self, name: &str) -> bool {
        self.choice(name, [true, false])
    }

    /// Refuses an option that would have no effect, or that contradicts another.
    fn check(&self) -> Result<()> {
        for (name, _) in &self.options {
            if let Some((other, values)) =
                self.parameter(name).needs.filter(|(other, values)| !values.contains(&&*self.value(other)))
            {
                let (backend, values) = (self.method().name, values.join("|"));
                return Err(Error::setting(format!(
                    "the option `{name}` of `{backend}` applies only with {other}={values}"
                )));
            }
        }
        catalog::check(self)
    }

    fn number<T: FromStr>(&self, name: &str) -> T {
        self.value(name).parse().ok().expect("values are checked when they are set")
    }

    fn set(&mut self, option: &str) -> Result<()> {
        let Method { name: backend, options, .. } = self.method();
        let (name, value) =
            option.split_once('=').map_or((option.trim(), ""), |(name, value)| (name.trim(), value.trim()));
        let Some(&Parameter { name, values, .. }) = options.iter().find(|known| known.name == name) else {
            let valid = if options.is_empty() { "none".into() } else { self.options().join(", ") };
            return Err(Error::setting(format!("`{backend}` has no option `{name}`; it takes {valid}")));
        };
        if !values.admits(value) {
            return Err(Error::setting(format!(
                "`{option}` is not valid for `{backend}`; write {name}={}",
                values.describe()
            )));
        } else if self.options.iter().any(|given| given.0 == name) {
            return Err(Error::setting(format!("the option `{name}` of `{backend}` is given twice")));
        }
        self.options.push((name, value.into()));
        Ok(())
    }
}

impl FromStr for Backend {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        // A command takes the rest of the text, colons and all.
        let (text, command) =
            text.find(":command=").map_or((text, None), |colon| (&text[..colon], Some(&text[colon + 1..])));
        let mut parts = text.split(':').chain(command);
        let name = parts.next().unwrap_or_default().trim();
        let mut backend = Self::all().find(|backend| backend.method().name == name).ok_or_else(|| {
            let names = METHODS.each_ref().map(|method| method.name).join(", ");
            Error::setting(format!("there is no backend `{name}`; the backends are {names}"))
        })?;
        parts.try_for_each(|option| backend.set(option))?;
        backend.check()?;
        Ok(backend)
    }
}

impl fmt::Display for Backend {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let options: String = self.options.iter().map(|(name, value)| format!(":{name}={value}")).collect();
        f.pad(&format!("{}{options}", self.method().name))
    }
}

impl Solver for Backend {
    fn name(&self) -> String {
        self.to_string()
    }

    fn default_tolerance(&self) -> f64 {
        self.method().tolerance
    }

    fn __portfolio(&self) -> Option<&dyn Portfolio> {
        Some(self)
    }

    fn solve(&self, problem: &Canonical, monitor: &mut Monitor<'_>) -> Result<Outcome> {
        drive(self, self.name(), problem, monitor)
    }
}
