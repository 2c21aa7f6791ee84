//! A proof that no y exists: ⟨C, X⟩ = −1, ⟨Aᵢ, X⟩ = 0 and X in the cone.

use sdp_linalg::Threads;
use sdp_linalg::vector::{largest, norm};

use super::{
    MOST_HIDDEN, MOST_REPAIRS, Objective, RAY_TOLERANCE, REPAIRABLE, distinct_cuts, exact, hidden, mapped,
};
use crate::conic::check::membership::outside_cone;
use crate::conic::check::{Cancellation, Reading, per_unit_row};
use crate::conic::form::{Axes, Block, Cone, Point, StandardForm};

/// The certificate, if `point.x` is near one.
pub(crate) fn primal_ray(
    axes: &Axes,
    point: &Point,
    cancellation: &Cancellation,
    threads: Threads,
) -> Option<Point> {
    let (form, norms) = (&axes.form, axes.form.row_norms());
    let gains: Vec<f64> = form.cost.iter().map(|c| -c).collect();
    let objective = Objective { constants: &gains, cancellation };
    let mut point = Point::new(point.x.clone(), Vec::new(), Vec::new());
    axes.turn(&mut point);
    let diagonal = |(x, cone): (&Block, &Cone)| (0..cone.order()).map(|i| x.get(i, i)).collect::<Vec<f64>>();
    let sizes: Vec<f64> = point.x.iter().zip(form.cones()).flat_map(diagonal).collect();

    distinct_cuts(&sizes).into_iter().find_map(|cut| {
        let mut x: Vec<Block> = point.x.iter().map(|block| without_small_parts(block, cut)).collect();
        for _ in 0..=MOST_REPAIRS {
            clip_linear_blocks(form, &mut x);
            let mut samples = form.pattern.sample(&x);
            let gain = objective.gain(&samples)?;
            x.iter_mut().for_each(|block| block.scale(1.0 / gain));
            samples.iter_mut().for_each(|sample| *sample /= gain);
            let used_cost = form.cost.iter().copied().enumerate().filter(|&(index, _)| samples[index] != 0.0);
            let size_of_z = form.pattern.norm(used_cost);

            let image: Vec<f64> = form.rows.iter().map(|row| row.dot(&samples)).collect();
            (norm(&per_unit_row(&image, &norms)) * size_of_z <= REPAIRABLE).then_some(())?;
            let Some(hidden) = hidden_if_exact(form, &samples, &image) else {
                repair(form, &mut x, samples);
                continue;
            };
            let is_in_cone = |(block, x): (usize, &Block)| {
                exact::is_in_cone(axes, block, Reading::Primal, [x, x], threads)
            };
            let holds = largest(per_unit_row(&hidden, &norms)) * size_of_z <= MOST_HIDDEN
                && objective.suffices_for(&samples, &x)
                && x.iter().enumerate().all(is_in_cone);
            let mut ray = holds.then(|| Point { x, ..form.zero_point() })?;
            axes.straighten(&mut ray);
            let allowed = RAY_TOLERANCE / size_of_z;
            let is_inside =
                |(x, &cone): (&Block, &Cone)| outside_cone(x, cone, 0.999 * allowed, threads) <= allowed;
            return ray.x.iter().zip(form.cones()).all(is_inside).then_some(ray);
        }
        None
    })
}

/// If each row's `image` is only the rounding of its terms, the most that it may really be.
fn hidden_if_exact(form: &StandardForm, samples: &[f64], image: &[f64]) -> Option<Vec<f64>> {
    let mut allowances: Vec<f64> = samples.iter().map(|sample| exact::LINEAR * sample).collect();
    for block in (0..form.cones().len()).filter(|&block| !form.cones()[block].is_linear()) {
        form.pattern.range(block).for_each(|index| allowances[index] = exact::CURVED * samples[index]);
    }
    let of_row = |(row, &sum): (sdp_linalg::sparse::SparseRow<'_>, &f64)| {
        (sum.abs() <= row.magnitude(&allowances)).then(|| sum.abs() + hidden(sum, row.magnitude(samples)))
    };
    form.rows.iter().zip(image).map(of_row).collect()
}

/// Makes the rows vanish. A factor or a sparse block stays as it is, since a change on the pattern would make it dense.
fn repair(form: &StandardForm, x: &mut [Block], samples: Vec<f64>) {
    let is_dense: Vec<bool> =
        x.iter().map(|block| matches!(block, Block::Vector(_) | Block::Matrix(_))).collect();
    let mut repaired = samples;
    form.rows.annihilate(&mut repaired, &|index| is_dense[form.pattern.block_of(index)]);
    for (block, x) in x.iter_mut().enumerate() {
        for index in form.pattern.range(block) {
            let position = form.pattern.positions()[index];
            let ((row, col), value) = (position.at(), repaired[index] / position.multiplicity());
            match x {
                Block::Vector(vector) => vector[row] = value,
                Block::Matrix(matrix) => (matrix[(row, col)], matrix[(col, row)]) = (value, value),
                Block::Factor(_) | Block::Sparse(_) => break,
            }
        }
    }
}

fn clip_linear_blocks(form: &StandardForm, x: &mut [Block]) {
    for (block, cone) in x.iter_mut().zip(form.cones()) {
        if let (Block::Vector(vector), Cone::Nonneg(_)) = (block, cone) {
            vector.iter_mut().for_each(|value| *value = value.max(0.0));
        }
    }
}

/// The block without the indices whose diagonal entry is at most `cut`, and without entries that small.
/// A factor becomes a matrix if it is small, so that it can be repaired.
fn without_small_parts(block: &Block, cut: f64) -> Block {
    const SMALL: usize = 1000;
    let is_kept = |i: usize, j: usize| {
        [(i, i), (j, j), (i, j)].into_iter().all(|(row, col)| block.get(row, col).abs() > cut)
    };
    match block {
        Block::Factor(factor) if factor.order() <= SMALL => {
            without_small_parts(&Block::Matrix(factor.square()), cut)
        }
        Block::Factor(factor) => {
            let mut factor = factor.clone();
            (0..factor.order()).filter(|&i| !is_kept(i, i)).for_each(|i| factor.row_mut(i).fill(0.0));
            Block::Factor(factor)
        }
        Block::Vector(_) | Block::Matrix(_) | Block::Sparse(_) => {
            mapped(block, |i, j| if is_kept(i, j) { block.get(i, j) } else { 0.0 })
        }
    }
}
