//! What the options of a backend may be.

use crate::outside::programs::CommandLine;

#[derive(Clone, Copy, Debug)]
pub(super) struct Parameter {
    pub name: &'static str,
    pub values: Values,
    /// Another option, and the values that it must have for this one to apply.
    pub needs: Option<(&'static str, &'static [&'static str])>,
    /// The default of the published variant, if that has its own.
    pub published: Option<&'static str>,
}

pub(super) const fn option(name: &'static str, values: Values) -> Parameter {
    Parameter { name, values, needs: None, published: None }
}

impl Parameter {
    pub const fn only_with(self, option: &'static str, values: &'static [&'static str]) -> Self {
        Self { needs: Some((option, values)), ..self }
    }

    pub const fn only_published(self) -> Self {
        self.only_with("variant", &["published"])
    }

    pub const fn published_with(self, default: &'static str) -> Self {
        Self { published: Some(default), ..self }
    }

    /// `name=default|other`, and when it applies.
    pub fn describe(&self) -> String {
        let needs = self.needs.map(|(option, values)| format!(", only with {option}={}", values.join("|")));
        let published = self.published.map(|default| format!(", but {default} with variant=published"));
        format!("{}={}{}", self.name, self.values.describe(), needs.or(published).unwrap_or_default())
    }
}

#[derive(Clone, Copy, Debug)]
pub(super) enum Values {
    /// One of these. The first is the default.
    Words(&'static [&'static str]),
    /// A whole number from this one up, which is also the default.
    AtLeast(usize),
    /// A whole number from this one up. There is no default.
    Count(usize),
    /// A number in a range, and its default if it has one.
    Number(Range, Option<f64>),
    /// A program and its leading arguments, with quotes as in a shell. There is no default.
    Command,
}

#[derive(Clone, Copy, Debug)]
pub(super) enum Range {
    Share,
    Positive,
    AboveOne,
    BelowHalf,
}

impl Values {
    pub fn default(self) -> String {
        match self {
            Self::Words(words) => words[0].into(),
            Self::AtLeast(least) => least.to_string(),
            Self::Number(_, Some(default)) => default.to_string(),
            Self::Number(_, None) | Self::Count(_) | Self::Command => String::new(),
        }
    }

    pub fn admits(self, text: &str) -> bool {
        match self {
            Self::Words(words) => words.contains(&text),
            Self::AtLeast(least) | Self::Count(least) => {
                text.parse::<usize>().is_ok_and(|value| value >= least)
            }
            Self::Number(range, _) => text.parse::<f64>().is_ok_and(|value| range.contains(value)),
            Self::Command => CommandLine::parse(text).is_some(),
        }
    }

    /// The values, the default first.
    pub fn describe(self) -> String {
        match self {
            Self::Words(words) => words.join("|"),
            Self::AtLeast(least) => format!("{least}|{}|…", least + 1),
            Self::Count(least) => format!("(a whole number from {least} up)"),
            Self::Number(range, Some(default)) => format!("{default} ({})", range.describe()),
            Self::Number(range, None) => format!("({})", range.describe()),
            Self::Command => "(a program and its leading arguments)".into(),
        }
    }
}

impl Range {
    fn contains(self, value: f64) -> bool {
        match self {
            Self::Share => value > 0.0 && value < 1.0,
            Self::Positive => value > 0.0 && value.is_finite(),
            Self::AboveOne => value > 1.0 && value.is_finite(),
            Self::BelowHalf => (0.0..0.5).contains(&value),
        }
    }

    fn describe(self) -> &'static str {
        match self {
            Self::Share => "between 0 and 1",
            Self::Positive => "a positive number",
            Self::AboveOne => "above 1",
            Self::BelowHalf => "from 0 to below 0.5",
        }
    }
}
