//! The k×k principal submatrices of a matrix.

use faer::Mat;

/// C(n, k).
pub(super) fn binomial(n: usize, k: usize) -> f64 {
    (1..=k.min(n - k)).fold(1.0, |count, i| count * (n + 1 - i) as f64 / i as f64).round()
}

/// Passes on each set of k indices below n, ascending.
pub(super) fn for_each_subset(n: usize, k: usize, mut visit: impl FnMut(&[usize])) {
    let mut subset: Vec<usize> = (0..k).collect();
    loop {
        visit(&subset);
        let Some(last) = (0..k).rfind(|&i| subset[i] < n - k + i) else { return };
        subset[last] += 1;
        (last + 1..k).for_each(|i| subset[i] = subset[i - 1] + 1);
    }
}

/// Passes on the eigenvalues of every k×k principal submatrix, whose off-diagonal part is first multiplied by `stretch`.
pub(super) fn for_each_eigenvalue(matrix: &Mat<f64>, k: usize, stretch: f64, mut visit: impl FnMut(f64)) {
    let mut block = vec![0.0; k * k];
    for_each_subset(matrix.nrows(), k, |subset| {
        for (row, &i) in block.chunks_exact_mut(k).zip(subset) {
            row.iter_mut()
                .zip(subset)
                .for_each(|(entry, &j)| *entry = matrix[(j, i)] * if i == j { 1.0 } else { stretch });
        }
        diagonalize(&mut block, k);
        block.iter().step_by(k + 1).copied().for_each(&mut visit);
    });
}

/// Jacobi's rotations. On blocks this small, and often diagonal already, they beat a general routine by far.
fn diagonalize(block: &mut [f64], k: usize) {
    for _ in 0..30 {
        let mut is_diagonal = true;
        for (p, q) in (0..k).flat_map(|q| (0..q).map(move |p| (p, q))) {
            let (off, first, second) = (block[p * k + q], block[p * k + p], block[q * k + q]);
            if off.abs() <= 1e-9 * (first.abs() + second.abs()) {
                continue;
            }
            is_diagonal = false;
            let cotangent = (second - first) / (2.0 * off);
            let tangent = cotangent.signum() / (cotangent.abs() + (cotangent * cotangent + 1.0).sqrt());
            let cosine = 1.0 / (tangent * tangent + 1.0).sqrt();
            for r in (0..k).filter(|&r| r != p && r != q) {
                let (a, b) = (block[r * k + p], block[r * k + q]);
                (block[r * k + p], block[r * k + q]) =
                    (cosine * (a - tangent * b), cosine * (tangent * a + b));
                (block[p * k + r], block[q * k + r]) = (block[r * k + p], block[r * k + q]);
            }
            (block[p * k + p], block[q * k + q]) = (first - tangent * off, second + tangent * off);
            (block[p * k + q], block[q * k + p]) = (0.0, 0.0);
        }
        if is_diagonal {
            return;
        }
    }
}
