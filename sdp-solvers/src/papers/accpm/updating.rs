//! The optimal updating direction of section 4.1, by the multiplier T of the new cut:
//!
//! ```text
//! T = argmin ½ ⟨T, V T⟩ + ⟨S, T⟩ − ln det T,     V = Bᵀ G⁻¹ B,     direction = −G⁻¹ B T
//! ```
//!
//! G is the Gram matrix. For a central cut S = 0, and with p V for V this is the thesis's (4.12). The tuned
//! cuts are shallow along their lesser eigenvectors, and S is the slack that they have there.

use faer::Mat;
use sdp_linalg::dense::{
    eigenpairs, factor_of, scaled_columns, small_product, solve_lower, solve_lower_transposed,
};
use sdp_linalg::simd::dot;

use super::cut::{congruence, pack, packed_entries, unpack};
use crate::step::last_where;

/// A root of the T of (4.12) for a central cut of order p, and the Newton steps that it took.
pub(super) fn of_central_cut(curvature: &Mat<f64>, p: usize) -> Option<(Mat<f64>, usize)> {
    minimize(&(curvature * p as f64), &vec![0.0; curvature.nrows()], first_root(curvature, p), 1e-8)
}

/// A root of the T⁰ of Theorem 24: the diagonal of the 1 / tᵢ of (4.25), scaled to ⟨T, V T⟩ = 1.
pub(super) fn first_root(curvature: &Mat<f64>, p: usize) -> Mat<f64> {
    let entries = packed_entries(p).enumerate();
    let inverse: Vec<f64> =
        entries.map(|(k, (i, j, _))| if i == j { curvature[(k, k)].powf(-0.5) } else { 0.0 }).collect();
    let (length, inverse) = (dot(&inverse, &times(curvature, &inverse)).sqrt(), unpack(p, &inverse));
    Mat::from_fn(p, p, |i, j| (inverse[(i, j)] / length).sqrt())
}

/// A rough root of T for a cut with this `slack` at the centre.
pub(super) fn of_shallow_cut(curvature: &Mat<f64>, slack: &Mat<f64>) -> Option<Mat<f64>> {
    let (values, vectors) = eigenpairs(slack.as_ref())?;
    let shallow = scaled_columns(&values, &vectors, |value| value.max(0.0).sqrt());
    let shallow = pack(small_product(shallow.as_ref(), shallow.transpose()).as_ref());
    let reach = ((0..shallow.len()).map(|k| curvature[(k, k)]).sum::<f64>() / slack.nrows() as f64).sqrt();
    let root = scaled_columns(&values, &vectors, |value| (value.max(0.0) + reach).powf(-0.5));
    Some(minimize(curvature, &shallow, root, 0.1)?.0)
}

fn times(matrix: &Mat<f64>, vector: &[f64]) -> Vec<f64> {
    (0..vector.len()).map(|k| dot(matrix.col_as_slice(k), vector)).collect()
}

/// Newton's method with a line search, from this `root` to a squared decrement of `accuracy`. If the cut leaves no interior, T grows
/// without end towards a proof of that.
fn minimize(
    curvature: &Mat<f64>,
    slack: &[f64],
    mut root: Mat<f64>,
    accuracy: f64,
) -> Option<(Mat<f64>, usize)> {
    const MOST_STEPS: usize = 50;
    const LONGEST: f64 = 4.0;
    let order = root.nrows();
    let identity = pack(Mat::identity(order, order).as_ref());
    for steps in 1..=MOST_STEPS {
        // In the frame where T is the identity.
        let frame = congruence(&root);
        let mut hessian =
            small_product(frame.transpose(), small_product(curvature.as_ref(), frame.as_ref()).as_ref());
        let terms = times(&hessian, &identity).into_iter().zip(times(&frame, slack)).zip(&identity);
        let descent: Vec<f64> =
            terms.map(|((quadratic, linear), barrier)| barrier - quadratic - linear).collect();
        (0..identity.len()).for_each(|k| hessian[(k, k)] += 1.0);
        let Some(factor) = factor_of(&hessian) else { return root.is_all_finite().then_some((root, steps)) };
        let mut step = descent.clone();
        solve_lower(factor.as_ref(), &mut step);
        solve_lower_transposed(factor.as_ref(), &mut step);

        let ((values, vectors), squared) = (eigenpairs(unpack(order, &step).as_ref())?, dot(&step, &descent));
        let quadratic = squared - dot(&step, &step);
        let falls =
            |t: f64| t * (quadratic + values.iter().map(|e| e * e / (1.0 + t * e)).sum::<f64>()) < squared;
        let length = last_where(1.0 / (-values[0] / 0.99).max(1.0 / LONGEST), falls);
        root = small_product(
            root.as_ref(),
            scaled_columns(&values, &vectors, |value| (1.0 + length * value).sqrt()).as_ref(),
        );
        if squared < accuracy {
            return Some((root, steps));
        }
    }
    Some((root, MOST_STEPS))
}
