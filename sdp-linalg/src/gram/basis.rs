//! A well-conditioned basis of a system's rows, and what the other rows say about its right-hand side.

use std::collections::BTreeMap;

use super::factor::{Cluster, GramFactor, clusters};
use crate::rounding::{ACCUMULATED, without_noise};
use crate::sparse::{SparseRows, Users};
use crate::vector::{dot, largest, norm, spread};
use crate::{Failure, Result, Threads, alarm};

/// Right-hand sides that disagree by less than this share of their size differ by rounding alone.
const CONSISTENT: f64 = 1e-10;

/// An entry that no other row shares proves its row independent, if it is at least this large.
const TELLING_ENTRY: f64 = 1e-3;

/// The same for [`Effort::Sparse`], if so many rows would otherwise remain. Making them orthogonal would fill them in.
const TELLING_AMONG_MANY: f64 = 1e-7;
const MANY_ROWS: usize = 500;

/// What reducing the rows may cost.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Effort {
    /// Rows that are nearly parallel are made orthogonal. Linked rows that would need a dense factor of more than this order are taken to
    /// be independent.
    DenseUpTo(usize),
    /// For a sparse factorisation, which needs no orthogonal rows. Among many linked rows, a far smaller entry proves independence.
    /// Of dependent rows, those with the largest constants are dropped.
    Sparse,
}

impl Effort {
    pub const FULL: Self = Self::DenseUpTo(usize::MAX);
}

/// A unit row that is nearly or wholly a combination of the basis: aᵢ = Σ cₖ qₖ + length · qᵢ.
#[derive(Clone, Debug)]
struct Relation {
    row: usize,
    combination: Vec<(usize, f64)>,
    /// Zero for a dependent row, which has no qᵢ.
    length: f64,
}

impl Relation {
    fn combine(&self, values: &[f64]) -> f64 {
        self.combination.iter().map(|&(k, c)| c * values[k]).sum()
    }
}

/// How the rows of a system relate to a basis of them. A basis row qᵢ is row i scaled to unit
/// norm or, if that is nearly parallel to others, its unit component orthogonal to them.
#[derive(Clone, Debug)]
pub struct RowBasis {
    /// The rows that have a basis row, ascending.
    pub kept: Vec<usize>,
    norms: Vec<f64>,
    /// Each mentions only basis rows that have no relation or an earlier one.
    relations: Vec<Relation>,
}

/// The result of reducing `A x = b`.
pub struct Reduction {
    pub basis: RowBasis,
    pub rows: SparseRows,
    pub rhs: Vec<f64>,
    /// Multipliers with Aᵀy ≈ 0 and bᵀy > 0, if the rows contradict one another.
    pub contradiction: Option<Vec<f64>>,
}

/// Reduces `rows · x = rhs`. Column j is measured after multiplication by `isometry(j)`.
pub fn reduce(
    rows: &SparseRows,
    rhs: &[f64],
    isometry: &dyn Fn(usize) -> f64,
    effort: Effort,
    threads: Threads,
) -> Result<Reduction> {
    let (mut unit, mut norms, mut scratch) = (SparseRows::new(rows.width()), Vec::new(), Vec::new());
    for row in rows.iter() {
        scratch.clear();
        scratch.extend(row.iter().map(|(j, value)| value * isometry(j)));
        let length = if scratch.is_empty() { 1.0 } else { norm(&scratch) };
        unit.push(row.iter().zip(&scratch).map(|((j, _), value)| (j, value / length)));
        norms.push(length);
    }

    let empty = (0..rows.height()).filter(|&i| rows.row(i).indices.is_empty());
    let mut relations: Vec<Relation> =
        empty.map(|row| Relation { row, combination: Vec::new(), length: 0.0 }).collect();
    let mut replacements: Vec<Option<Vec<(usize, f64)>>> = vec![None; rows.height()];
    let mut linked = entangled(&unit, TELLING_ENTRY);
    if effort == Effort::Sparse && linked.len() > MANY_ROWS {
        linked = entangled(&unit, TELLING_AMONG_MANY);
    }
    for cluster in clusters(&unit, &linked) {
        if let Some(factor) = GramFactor::within(&cluster, effort, threads)? {
            let first = relations.len();
            resolve_doubts(&cluster, &factor, &mut relations, &mut replacements)?;
            if effort == Effort::Sparse && relations[first..].iter().all(|relation| relation.length == 0.0) {
                drop_large_constants(&mut relations[first..], &|i| (rhs[i] / norms[i]).abs());
            }
        }
    }

    let mut is_kept = vec![true; rows.height()];
    relations.iter().for_each(|relation| is_kept[relation.row] = relation.length > 0.0);
    let basis = RowBasis { kept: (0..rows.height()).filter(|&i| is_kept[i]).collect(), norms, relations };
    let mut reduced = SparseRows::new(rows.width());
    for &i in &basis.kept {
        match &replacements[i] {
            Some(row) => reduced.push(row.iter().map(|&(j, value)| (j, value / isometry(j)))),
            None => reduced.push(rows.row(i).iter().map(|(j, value)| (j, value / basis.norms[i]))),
        }
    }
    let (rhs, contradiction) = basis.reduce_rhs(rhs);
    Ok(Reduction { basis, rows: reduced, rhs, contradiction })
}

impl Reduction {
    /// Keeps the same rows of the system as they are, but for a power of two.
    pub fn without_rounding(self, rows: &SparseRows, rhs: &[f64]) -> Self {
        let norms: Vec<f64> =
            self.basis.norms.iter().map(|norm| 2_f64.powi(norm.log2().round() as i32)).collect();
        let (kept, mut scaled) = (self.basis.kept, SparseRows::new(rows.width()));
        kept.iter().for_each(|&i| scaled.push(rows.row(i).iter().map(|(j, value)| (j, value / norms[i]))));
        let rhs = kept.iter().map(|&i| rhs[i] / norms[i]).collect();
        Self { basis: RowBasis { kept, norms, relations: Vec::new() }, rows: scaled, rhs, ..self }
    }
}

/// The rows that remain after repeatedly removing those with a column that no other row uses. Only these can be dependent, and in most
/// problems there are none.
fn entangled(unit: &SparseRows, least_entry: f64) -> Vec<usize> {
    let (mut users, mut remains) = (Users::new(unit), vec![true; unit.height()]);
    let mut private: Vec<usize> = (0..unit.width()).filter(|&j| users.count(j) == 1).collect();
    while let Some(column) = private.pop() {
        let Some(i) = users.only(column) else { continue };
        if unit.row(i).within(column..column + 1).values[0].abs() >= least_entry {
            remains[i] = false;
            users.remove(i, unit.row(i));
            private.extend(unit.row(i).iter().map(|(j, _)| j).filter(|&j| users.count(j) == 1));
        }
    }
    (0..unit.height()).filter(|&i| remains[i]).collect()
}

/// Orthogonalises each row with a tiny pivot explicitly, which resolves angles that the Gram matrix can't.
fn resolve_doubts(
    cluster: &Cluster,
    factor: &GramFactor,
    relations: &mut Vec<Relation>,
    replacements: &mut [Option<Vec<(usize, f64)>>],
) -> Result<()> {
    const PASSES: usize = 3;
    /// Below so many doubtful rows times non-zeros, they are resolved whatever the time.
    const QUICK: usize = 1_000_000;
    let is_quick = factor.doubtful.len() * cluster.rows.nonzeros() < QUICK;
    let mut found: Vec<(usize, Vec<f64>)> = Vec::new();
    for &doubtful in &factor.doubtful {
        (is_quick || !alarm::has_rung()).then_some(()).ok_or(Failure::OutOfTime)?;
        let mut rest = vec![0.0; cluster.columns.len()];
        cluster.rows.row(doubtful).add_to(1.0, &mut rest);
        let mut weights = vec![0.0; cluster.members.len()];
        for _ in 0..PASSES {
            let mut step: Vec<f64> = cluster.rows.iter().map(|row| row.dot(&rest)).collect();
            factor.solve(&mut step);
            cluster.rows.add_transposed(-1.0, &step, &mut rest);
            for (k, direction) in &found {
                step[*k] = dot(direction, &rest);
                rest.iter_mut().zip(direction).for_each(|(rest, d)| *rest -= step[*k] * d);
            }
            weights.iter_mut().zip(step).for_each(|(weight, step)| *weight += step);
            if norm(&rest) <= 1e-2 * ACCUMULATED {
                break;
            }
        }
        let (row, noise) = (cluster.members[doubtful], norm(&weights).max(1.0));
        let length = Some(norm(&rest)).filter(|&length| length > ACCUMULATED * noise).unwrap_or(0.0);
        if length > 0.0 {
            let terms = cluster.rows.transposed_magnitudes(&weights);
            rest.iter_mut()
                .zip(terms)
                .for_each(|(value, terms)| *value = without_noise(*value, terms) / length);
            let entries = cluster.columns.iter().copied().zip(rest.iter().copied());
            replacements[row] = Some(entries.filter(|entry| entry.1 != 0.0).collect());
            found.push((doubtful, rest));
        }
        let least = if length == 0.0 { f64::EPSILON * noise } else { 0.0 };
        let combination =
            cluster.members.iter().copied().zip(weights).filter(|term| term.1.abs() > least).collect();
        relations.push(Relation { row, combination, length });
    }
    Ok(())
}

/// Exchanges each dependent row for one of its combination that has a far larger constant. A dropped row is met only as well as the
/// others add up, which is no digit of a tiny constant.
fn drop_large_constants(relations: &mut [Relation], constant: &dyn Fn(usize) -> f64) {
    /// The least pivot, as a share of the largest weight, and the least factor between the constants.
    const PIVOT: f64 = 0.1;
    const GAIN: f64 = 4.0;
    for k in 0..relations.len() {
        let Relation { row: old, combination, .. } = &relations[k];
        let least = PIVOT * largest(combination.iter().map(|term| term.1)).max(1.0);
        let size = |&(i, weight): &(usize, f64)| constant(i) * weight.abs();
        let pivots = combination.iter().copied().filter(|term| term.1.abs() >= least);
        let best = pivots.max_by(|a, b| size(a).total_cmp(&size(b)));
        let Some((row, pivot)) = best.filter(|term| size(term) > GAIN * constant(*old)) else { continue };
        let terms = combination.iter().copied().filter(|term| term.0 != row).chain([(*old, -1.0)]);
        let combination: Vec<(usize, f64)> = terms.map(|(i, weight)| (i, -weight / pivot)).collect();
        for Relation { combination: other, .. } in &mut *relations {
            if let Some(place) = other.iter().position(|term| term.0 == row) {
                let (share, mut sums) = (other.swap_remove(place).1, BTreeMap::from_iter(other.drain(..)));
                combination.iter().for_each(|&(i, weight)| *sums.entry(i).or_default() += share * weight);
                other.extend(sums);
            }
        }
        relations[k] = Relation { row, combination, length: 0.0 };
    }
}

impl RowBasis {
    /// The right-hand side of the basis rows, and the sharpest contradiction among the others.
    fn reduce_rhs(&self, rhs: &[f64]) -> (Vec<f64>, Option<Vec<f64>>) {
        let mut values: Vec<f64> = rhs.iter().zip(&self.norms).map(|(rhs, norm)| rhs / norm).collect();
        let mut sharpest: Option<(f64, &Relation)> = None;
        for relation in &self.relations {
            let mismatch = values[relation.row] - relation.combine(&values);
            if relation.length > 0.0 {
                values[relation.row] =
                    without_noise(mismatch, 2.0 * values[relation.row].abs()) / relation.length;
                continue;
            }
            let size: f64 =
                relation.combination.iter().map(|&(k, c)| (1.0 + c.abs()) * values[k].abs()).sum();
            let share = mismatch / (size + values[relation.row].abs() + 1e-4);
            if share.abs() > sharpest.map_or(CONSISTENT, |(share, _)| share.abs()) {
                sharpest = Some((share, relation));
            }
        }
        let contradiction = sharpest.map(|(share, relation)| {
            let mut y = vec![0.0; rhs.len()];
            y[relation.row] = share.signum();
            relation.combination.iter().for_each(|&(k, c)| y[k] = -share.signum() * c);
            self.onto_source_rows(y)
        });
        (self.kept.iter().map(|&i| values[i]).collect(), contradiction)
    }

    fn onto_source_rows(&self, mut y: Vec<f64>) -> Vec<f64> {
        for relation in self.relations.iter().rev().filter(|relation| relation.length > 0.0) {
            y[relation.row] /= relation.length;
            relation.combination.iter().for_each(|&(k, c)| y[k] -= c * y[relation.row]);
        }
        y.iter_mut().zip(&self.norms).for_each(|(y, norm)| *y /= norm);
        y
    }

    /// The multipliers of the source rows that give the same Σ yᵢAᵢ as `y` does on the basis.
    pub fn source_multipliers(&self, y: &[f64]) -> Vec<f64> {
        let mut all = y.to_vec();
        spread(&mut all, &self.kept, self.norms.len());
        self.onto_source_rows(all)
    }

    /// Turns the residual of the basis rows into that of all source rows.
    pub fn source_residual(&self, residual: &mut Vec<f64>) {
        spread(residual, &self.kept, self.norms.len());
        for relation in self.relations.iter().rev() {
            residual[relation.row] = relation.combine(residual) + relation.length * residual[relation.row];
        }
        residual.iter_mut().zip(&self.norms).for_each(|(value, norm)| *value *= norm);
    }
}
