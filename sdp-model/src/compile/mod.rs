//! From a model to its standard form, and back from a point to the model's values.

mod dual;
mod layout;
mod primal;

use std::fmt;
use std::ops::Deref;

use dual::DualReading;
use primal::{Aliases, Placement, PrimalReading};

use crate::check::Reading;
use crate::memory::ensure_room;
use crate::model::{Model, Set};
use crate::solution::Solution;
use crate::solver::{Sense, Settings, Solver};
use crate::standard::{Point, StandardForm};
use crate::{Error, Result, SdpaFile};

/// A model as a [`StandardForm`], to which it dereferences.
#[derive(Clone, Debug)]
pub struct Compiled {
    form: StandardForm,
    sense: Sense,
    map: Map,
}

#[derive(Clone, Debug)]
enum Map {
    Primal(PrimalReading),
    Dual(DualReading),
}

/// A point in a model's terms, with the model taken as a minimisation.
#[derive(Clone, Debug)]
pub(crate) struct Values {
    pub unknowns: Unknowns,
    /// One for each element of each constraint, in order.
    pub multipliers: Vec<f64>,
}

/// Where in a point a model's unknowns are. They are not copied out, since a factor stands for n² of them.
#[derive(Clone, Debug)]
pub(crate) enum Unknowns {
    InX(Placement),
    InY,
}

impl Unknowns {
    pub fn get(&self, index: usize, point: &Point) -> Option<f64> {
        match self {
            Self::InX(placement) => placement.value(index, point),
            Self::InY => point.y().get(index).copied(),
        }
    }

    /// The block of X that is the symmetric matrix whose unknowns start at `first`, if there is one.
    pub fn block_from(&self, first: usize) -> Option<usize> {
        if let Self::InX(placement) = self { placement.block_from(first) } else { None }
    }
}

impl Model {
    /// The block-diagonal standard form, in the reading whose Newton system is the smaller.
    pub fn compile(&self) -> Result<Compiled> {
        self.check()?;
        self.compile_with(self.aliases_if_primal()?)
    }

    /// Reads the model as the primal if there are `aliases`, and else as the dual.
    fn compile_with(&self, aliases: Option<Aliases>) -> Result<Compiled> {
        let sign = self.objective.as_ref().map_or(1.0, |objective| objective.sign);
        let terms = self.objective.iter().flat_map(|objective| &objective.terms);
        let constant: f64 = terms.filter(|term| term.unknown.is_constant()).map(|term| term.value).sum();
        Ok(match aliases {
            Some(aliases) => {
                let (reading, form) = PrimalReading::compile(self, aliases)?;
                let sense =
                    Sense { reading: Reading::Primal, sign, offset: constant + sign * reading.offset };
                Compiled { form, sense, map: Map::Primal(reading) }
            }
            None => {
                let (reading, form) = DualReading::compile(self)?;
                Compiled {
                    form,
                    sense: Sense { reading: Reading::Dual, sign: -sign, offset: constant },
                    map: Map::Dual(reading),
                }
            }
        })
    }

    fn aliases_if_primal(&self) -> Result<Option<Aliases>> {
        let dual_size = DualReading::size(self);
        let can_win = self.totals.elements.abs_diff(self.free_unknowns()) <= dual_size;
        if !self.reading.map_or(can_win, |reading| reading == Reading::Primal) {
            return Ok(None);
        }
        ensure_room(16.0 * self.free_unknowns() as f64, || {
            format!("compiling {} free unknowns", self.free_unknowns())
        })?;
        Ok(Some(Aliases::find(self))
            .filter(|aliases| self.reading.is_some() || aliases.size(self) <= dual_size))
    }

    /// Compiles the model, solves it with `solver`, and checks the answer.
    #[doc(hidden)]
    pub fn solve_with(&self, solver: impl Solver, mut settings: Settings<'_>) -> Result<Solution> {
        const SECOND_READING_ROWS: usize = 20_000;
        let mut compiled = self.compile()?;
        let mut answer = compiled.form.solve_as(compiled.sense, &solver, &mut settings);
        // The cheaper reading can hide what a method needs, such as the constant trace behind a `lambda_max`.
        if matches!(answer, Err(Error::Unsupported { .. }))
            && (self.reading, compiled.reading()) == (None, Reading::Primal)
            && DualReading::size(self) <= SECOND_READING_ROWS
        {
            compiled = self.compile_with(None)?;
            answer = compiled.form.solve_as(compiled.sense, &solver, &mut settings).or(answer);
        }
        let answer = answer?;
        let values = match &compiled.map {
            Map::Primal(reading) => reading.recover(self, answer.point(), answer.errors().is_none()),
            Map::Dual(reading) => reading.recover(self, answer.point()),
        };
        Solution::new(self, answer, values).or_its_error(self)
    }

    /// Each unknown's coefficients in the objective as a minimisation. Repeats add up.
    fn costs(&self) -> impl Iterator<Item = (usize, f64)> {
        self.objective.iter().flat_map(|objective| {
            let terms = objective.terms.iter().filter(|term| !term.unknown.is_constant());
            terms.map(|term| (term.unknown.index(), objective.sign * term.value))
        })
    }

    fn free_unknowns(&self) -> usize {
        self.blocks.iter().map(|&(_, set)| if let Set::Free(count) = set { count } else { 0 }).sum()
    }

    fn terms(&self) -> usize {
        let objective = self.objective.as_ref().map_or(0, |objective| objective.terms.len());
        objective + self.totals.terms
    }
}

fn ensure_rows(count: usize) -> Result<()> {
    ensure_room(8.0 * count as f64, || format!("a standard form of {count} rows"))
}

impl Compiled {
    /// Which side of the standard form the model is.
    pub fn reading(&self) -> Reading {
        self.sense.reading
    }

    /// The problem as an SDPA file, for other solvers.
    ///
    /// That format only maximises and has no constant, so the file's first line,
    /// `"original = SCALE * value + OFFSET`, gives the way from its optimum to the model's.
    pub fn to_sdpa(&self) -> Result<SdpaFile> {
        SdpaFile::standing_for(&self.form, self.sense.sign, self.sense.offset)
    }
}

impl Deref for Compiled {
    type Target = StandardForm;

    fn deref(&self) -> &StandardForm {
        &self.form
    }
}

impl fmt::Display for Compiled {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(
            f,
            "as the {}: {}",
            if self.reading() == Reading::Primal { "primal" } else { "dual" },
            self.form
        )
    }
}
