//! Dense decompositions that leave faer's global choice of threads alone.

use faer::diag::Diag;
use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::evd::{ComputeEigenvectors, self_adjoint_evd, self_adjoint_evd_scratch};
use faer::{Mat, MatRef, Par};

/// The eigenvalues of a symmetric matrix, ascending. `None` if it holds NaN or infinity.
pub fn eigenvalues(matrix: MatRef<'_, f64>, par: Par) -> Option<Vec<f64>> {
    decompose(matrix, None, par)
}

/// The eigenvalues of a symmetric matrix, ascending, and its eigenvectors as columns.
pub fn eigenpairs(matrix: MatRef<'_, f64>) -> Option<(Vec<f64>, Mat<f64>)> {
    let mut vectors = Mat::zeros(matrix.nrows(), matrix.nrows());
    Some((decompose(matrix, Some(&mut vectors), Par::Seq)?, vectors))
}

fn decompose(matrix: MatRef<'_, f64>, vectors: Option<&mut Mat<f64>>, par: Par) -> Option<Vec<f64>> {
    if !matrix.is_all_finite() {
        return None;
    }
    let n = matrix.nrows();
    let wanted = if vectors.is_some() { ComputeEigenvectors::Yes } else { ComputeEigenvectors::No };
    let mut memory = MemBuffer::new(self_adjoint_evd_scratch::<f64>(n, wanted, par, Default::default()));
    let mut values = Diag::zeros(n);
    let (vectors, stack) = (vectors.map(Mat::as_mut), MemStack::new(&mut memory));
    self_adjoint_evd(matrix, values.as_mut(), vectors, par, stack, Default::default()).ok()?;
    Some(values.column_vector().iter().copied().collect())
}
