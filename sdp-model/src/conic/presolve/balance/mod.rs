//! A change of units: of each row, of each index of X, and of the objective.
//!
//! With the units u, X = U ∘ X′ for Uᵢⱼ = √(uᵢ uⱼ), so the data become r (U ∘ Aᵢ), r bᵢ and U ∘ C / Ω. The row's factor r
//! brings its largest entry near 1. All are powers of two, so nothing is rounded, except at the third entry
//! of an exponential or a power cone.

mod by_data;
mod by_point;

use sdp_linalg::sparse::SparseRows;
use sdp_linalg::vector::largest;

use super::{Applied, Kind, Step};
use crate::conic::check::Reading;
use crate::conic::form::{Axes, Block, Point, StandardForm};

/// No unit lies further from 1, in bits, so that products of a few stay in range.
const MOST_BITS: f64 = 400.0;

/// The logarithms of the units. They are even, so that their square roots are exact.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Units {
    indices: Vec<i32>,
    objective: i32,
}

impl Units {
    /// The scaling that changes nothing.
    pub fn same(axes: &Axes) -> Self {
        Self { indices: vec![0; axes.count()], objective: 0 }
    }

    fn rounded(indices: &[f64], objective: f64) -> Self {
        let even = |bits: f64| 2 * (bits.clamp(-MOST_BITS, MOST_BITS) / 2.0).round() as i32;
        Self { indices: indices.iter().copied().map(even).collect(), objective: even(objective) }
    }

    /// These, and then `further` ones.
    pub fn then(&self, further: &Self) -> Self {
        let sums: Vec<f64> =
            self.indices.iter().zip(&further.indices).map(|(a, b)| f64::from(a + b)).collect();
        Self::rounded(&sums, f64::from(self.objective + further.objective))
    }

    /// The further scaling that takes these to the `target`.
    pub fn to(&self, target: &Self) -> Self {
        let indices = self.indices.iter().zip(&target.indices).map(|(own, target)| target - own).collect();
        Self { indices, objective: target.objective - self.objective }
    }

    /// The further scaling that makes all indices' units equal again, unless they are equal.
    pub fn levelling(&self) -> Option<Self> {
        let most = self.indices.iter().copied().max()?;
        let indices: Vec<i32> = self.indices.iter().map(|bits| most - bits).collect();
        indices.iter().any(|&bits| bits != 0).then_some(Self { indices, objective: 0 })
    }

    fn of_entry(&self, axes: &Axes, block: usize, row: usize, col: usize) -> f64 {
        let ([a, b], share) =
            (axes.ends_at(block, row, col).map(|k| self.indices[k]), axes.geometry(block).weight());
        if share == 0.5 {
            power_of_two((a + b) / 2)
        } else {
            (f64::from(b) + share * f64::from(a - b)).exp2()
        }
    }

    /// Each block that they [shear](crate::conic::cones::Geometry::shear), and by how much.
    fn shears(&self, axes: &Axes) -> Vec<(usize, f64)> {
        let shear = |block: usize| (block, axes.geometry(block).shear(&self.indices[axes.range(block)]));
        (0..axes.form.cones().len()).map(shear).filter(|shear| shear.1 != 0.0).collect()
    }
}

fn power_of_two(bits: i32) -> f64 {
    f64::from_bits(((1023 + bits.clamp(-1022, 1023)) as u64) << 52)
}

#[derive(Debug)]
pub(crate) struct Balance {
    axes: Axes,
    units: Units,
    rows: Vec<f64>,
    shears: Vec<(usize, f64)>,
}

/// The form in which the second column of each of these blocks has gained that multiple of the third.
fn sheared(form: &StandardForm, shears: &[(usize, f64)]) -> StandardForm {
    if shears.is_empty() {
        return form.clone();
    }
    let (mut multiples, mut cost) = (vec![0.0; form.cost.len()], form.cost.clone());
    for &(block, shear) in shears {
        let third = form.pattern.range(block).start + 2;
        multiples[third] = shear;
        cost[third - 1] += shear * cost[third];
    }
    let (mut starts, mut indices, mut values) = (vec![0], Vec::new(), Vec::new());
    for row in form.rows.iter() {
        let gains = row.iter().filter(|entry| multiples[entry.0] != 0.0);
        for (index, value) in
            row.iter().chain(gains.map(|(index, value)| (index - 1, multiples[index] * value)))
        {
            indices.push(index as u32);
            values.push(value);
        }
        starts.push(indices.len());
    }
    let rows = SparseRows::from_unsorted(cost.len(), starts, indices, values);
    StandardForm { cost, ..form.with_rows(rows, form.rhs.clone()) }
}

impl Balance {
    /// The new form, and the points that go through the step, are turned as the `axes` are.
    pub fn apply(axes: &Axes, units: &Units) -> Applied<Self> {
        if *units == Units::same(axes) {
            return Ok(None);
        }
        let shears = units.shears(axes);
        let source = sheared(&axes.form, &shears);
        let of_block = |block: usize| {
            let positions = axes.form.pattern.positions()[axes.form.pattern.range(block)].iter();
            positions.map(move |at| units.of_entry(axes, block, at.at().0, at.at().1))
        };
        let factors: Vec<f64> = (0..source.cones().len()).flat_map(of_block).collect();
        let (mut matrix, mut rows) = (SparseRows::new(factors.len()), Vec::new());
        for (row, rhs) in source.rows.iter().zip(&source.rhs) {
            let entries = row.iter().map(|(index, value)| (index, value * factors[index]));
            let size = [largest(entries.clone().map(|entry| entry.1)), rhs.abs()]
                .into_iter()
                .find(|size| size.is_normal());
            let factor = power_of_two(-size.unwrap_or(1.0).log2().round() as i32);
            matrix.push(entries.map(|(index, value)| (index, factor * value)));
            rows.push(factor);
        }
        let mut form = source
            .with_rows(matrix, source.rhs.iter().zip(&rows).map(|(rhs, factor)| rhs * factor).collect());
        form.cost
            .iter_mut()
            .zip(factors)
            .for_each(|(cost, factor)| *cost *= factor * power_of_two(-units.objective));
        if !largest(form.cost.iter().chain(&form.rhs).copied()).is_finite() {
            return Ok(None);
        }
        Ok(Some((form, Self { axes: axes.clone(), units: units.clone(), rows, shears })))
    }

    /// Ω, the unit of the objective.
    pub fn objective_unit(&self) -> f64 {
        power_of_two(self.units.objective)
    }

    /// What it multiplies a constant of the user's constraints by: an entry of b in the primal `reading`, and of C in the dual.
    pub fn factor_of_constant(&self, reading: Reading, index: usize) -> f64 {
        if reading == Reading::Primal {
            return self.rows[index];
        }
        let pattern = &self.axes.form.pattern;
        let (row, col) = pattern.positions()[index].at();
        self.units.of_entry(&self.axes, pattern.block_of(index), row, col) / self.objective_unit()
    }

    /// The least unit of any index, after the `earlier` steps and this one.
    pub fn least_unit(&self, earlier: &[std::sync::Arc<Self>]) -> f64 {
        let total = earlier.iter().fold(self.units.clone(), |total, step| total.then(&step.units));
        power_of_two(total.indices.into_iter().min().unwrap_or(0))
    }
}

impl Balance {
    /// Multiplies X by `primal` times its units to the `power`, and Z by `dual` over that.
    fn rescale(&self, point: &mut Point, power: i32, primal: f64, dual: f64) {
        for (block, (x, z)) in point.x.iter_mut().zip(&mut point.z).enumerate() {
            let unit = |row: usize, col: usize| self.units.of_entry(&self.axes, block, row, col).powi(power);
            x.scale_entries(&|row, col| primal * unit(row, col));
            z.scale_entries(&|row, col| dual / unit(row, col));
        }
        for &(block, shear) in &self.shears {
            if let (Block::Vector(x), Block::Vector(z)) = (&mut point.x[block], &mut point.z[block]) {
                x[2] += f64::from(power) * shear * x[1];
                z[1] -= f64::from(power) * shear * z[2];
            }
        }
    }
}

impl Step for Balance {
    /// A ray is scaled so that its gain in the objective stays the same.
    fn restore(&self, _: &StandardForm, mut point: Point, kind: Kind) -> Point {
        let objective = self.objective_unit();
        let (primal, dual) = if kind == Kind::Point { (1.0, objective) } else { (1.0 / objective, 1.0) };
        self.rescale(&mut point, 1, primal, dual);
        point.y.iter_mut().zip(&self.rows).for_each(|(y, factor)| *y *= dual * factor);
        point
    }

    fn forward(&self, _: &StandardForm, mut point: Point) -> Point {
        self.rescale(&mut point, -1, 1.0, 1.0 / self.objective_unit());
        point.y.iter_mut().zip(&self.rows).for_each(|(y, factor)| *y /= self.objective_unit() * factor);
        point
    }

    fn restore_residual(&self, residual: &mut Vec<f64>) {
        residual.iter_mut().zip(&self.rows).for_each(|(value, factor)| *value /= factor);
    }
}
