//! How each semidefinite block of the slack is best handled. Work counts in operations of a dense matrix product.

use sdp_linalg::sparse::SparseCholesky;
use sdp_model::StandardForm;
use sdp_model::internal::methods::*;

#[derive(Clone, Copy)]
pub(crate) struct Costs {
    /// The work of a corrector step: a few factorisations, and S⁻¹ on the pattern.
    pub corrector: f64,
    /// The further work of a Schur matrix: a dense inverse, or the sweeps.
    pub linearization: f64,
    /// The work of one iteration with its correctors.
    pub step: f64,
    /// The doubles that the block holds.
    pub memory: f64,
    /// Whether the block's share of the Schur matrix comes from the [`Hessian`](super::hessian::Hessian).
    pub is_swept: bool,
}

/// The rows that touch a block, and the work of its share of the Schur matrix, given a dense inverse.
fn assembly(form: &StandardForm, block: usize) -> (f64, f64) {
    let (range, n) = (form.pattern().range(block), form.cones()[block].order() as f64);
    let lengths = form
        .matrix()
        .iter()
        .map(|row| row.within(range.clone()).indices.len() as f64)
        .filter(|&length| length > 0.0);
    let (all, spots) = (lengths.clone().sum::<f64>(), (4.5 * range.len() as f64).min(1.5 * n * n));
    let of_row = |own: f64| (40.0 * own * all).min(6.0 * n * own + own.min(n) * spots + all);
    (lengths.clone().count() as f64, lengths.map(of_row).sum())
}

/// Whether sweeps would be the cheaper way if the factor had no fill.
pub(crate) fn may_sweep(form: &StandardForm, block: usize) -> bool {
    let (n, entries) = (form.cones()[block].order() as f64, form.pattern().range(block).len() as f64);
    if n <= 40.0 || 4.0 * entries > n * n {
        return false;
    }
    let (rows, dense) = assembly(form, block);
    rows * (rows + 100.0 + 10.0 * entries / n) * entries < dense + (8.0 * entries + 60.0 * n) * n
}

impl Costs {
    /// Also returns the structure of a sparse factor, if that is cheaper than a dense one.
    pub fn of(form: &StandardForm, block: usize) -> (Self, Option<SparseCholesky>) {
        let (order, positions) =
            (form.cones()[block].order(), &form.pattern().positions()[form.pattern().range(block)]);
        let (n, may_sweep) = (order as f64, may_sweep(form, block));
        let (cube, memory) = (n.powi(3), 2.0 * n * n);
        let dense =
            Self { corrector: 2.0 * cube, linearization: cube, step: 20.0 * cube, memory, is_swept: false };
        let is_sparse = order > 40 && 10.0 * (positions.len() as f64) < n * n;
        let Some(sparse) =
            (is_sparse || may_sweep).then(|| SparseCholesky::new(order, positions, true)).flatten()
        else {
            return (dense, None);
        };
        let lengths = || sparse.columns().starts.windows(2).map(|pair| (pair[1] - pair[0]) as f64);
        let [entries, squares, cubes] =
            [1, 2, 3].map(|power| lengths().map(|length| length.powi(power)).sum::<f64>());
        let (factor, inverse) = sparse.columns().work();
        let with = |linearization: f64| Self {
            corrector: 5.0 * factor,
            linearization,
            step: 12.0 * factor + linearization,
            ..dense
        };

        let (whole, sparse_serves) = (with(inverse), is_sparse && 4.0 * factor + inverse < 2.5 * cube);
        if may_sweep {
            let (rows, assembly) = assembly(form, block);
            let sweeps = with(rows * ((rows + 100.0) * entries + 10.0 * squares) + 2.0 * cubes);
            if sweeps.step < assembly + if sparse_serves { whole.step } else { dense.step } {
                return (
                    Self { memory: (rows + 30.0) * entries + squares, is_swept: true, ..sweeps },
                    Some(sparse),
                );
            }
        }
        if sparse_serves { (whole, Some(sparse)) } else { (dense, None) }
    }
}
