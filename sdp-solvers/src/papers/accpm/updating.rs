//! The optimal updating direction of section 4.1, by the multiplier T of the new cut:
//!
//! ```text
//! T = argmin ½ ⟨T, V T⟩ + ⟨S, T⟩ − ln det T,     V = Bᵀ G⁻¹ B,     direction = −G⁻¹ B T
//! ```
//!
//! G is the Gram matrix. For a central cut S = 0, and this is the thesis's (4.12) up to scale. Our
//! cuts are shallow along their lesser eigenvectors, and S is the slack that they have there.

use faer::Mat;
use sdp_linalg::dense::eigenpairs;

use super::cut::{congruence, pack, unpack};
use sdp_linalg::dense::{factor_of, scaled_columns, small_product, solve_lower, solve_lower_transposed};
use sdp_linalg::simd::dot;

/// A root of T and the Newton steps that it took, from V and the cut's `slack` at the centre. They end at a
/// squared decrement of `accuracy`.
pub(super) fn multiplier_root(
    curvature: &Mat<f64>,
    slack: &Mat<f64>,
    accuracy: f64,
) -> Option<(Mat<f64>, usize)> {
    const MOST_STEPS: usize = 50;
    let order = slack.nrows();
    let identity = pack(Mat::identity(order, order).as_ref());
    let times = |matrix: &Mat<f64>, vector: &[f64]| -> Vec<f64> {
        (0..vector.len()).map(|k| dot(matrix.col_as_slice(k), vector)).collect()
    };
    let (values, vectors) = eigenpairs(slack.as_ref())?;
    let shallow = scaled_columns(&values, &vectors, |value| value.max(0.0).sqrt());
    let shallow = pack(small_product(shallow.as_ref(), shallow.transpose()).as_ref());
    let reach = (0..identity.len()).map(|k| curvature[(k, k)]).sum::<f64>().sqrt() / (order as f64).sqrt();
    let mut root = scaled_columns(&values, &vectors, |value| (value.max(0.0) + reach).powf(-0.5));

    for steps in 1..=MOST_STEPS {
        // In the frame where T is the identity.
        let frame = congruence(&root);
        let mut hessian =
            small_product(frame.transpose(), small_product(curvature.as_ref(), frame.as_ref()).as_ref());
        let terms = times(&hessian, &identity).into_iter().zip(times(&frame, &shallow)).zip(&identity);
        let descent: Vec<f64> =
            terms.map(|((quadratic, linear), barrier)| barrier - quadratic - linear).collect();
        (0..identity.len()).for_each(|k| hessian[(k, k)] += 1.0);
        let (factor, mut step) = (factor_of(&hessian)?, descent.clone());
        solve_lower(factor.as_ref(), &mut step);
        solve_lower_transposed(factor.as_ref(), &mut step);

        let (values, vectors) = eigenpairs(unpack(order, &step).as_ref())?;
        let length = 1.0 / (-values[0] / 0.7).max(1.0);
        root = small_product(
            root.as_ref(),
            scaled_columns(&values, &vectors, |value| (1.0 + length * value).sqrt()).as_ref(),
        );
        if dot(&step, &descent) < accuracy {
            return Some((root, steps));
        }
    }
    Some((root, MOST_STEPS))
}
