//! The directions of a semidefinite block, as members of Monteiro and Zhang's family.
//!
//! Each has ΔX = μ Z⁻¹ − X − D(ΔX̂ ΔẐ + X ΔZ), where D symmetrises and divides by Z. With a frame G in
//! which Gᵀ Z G = diag(λ), D(P) = G T Gᵀ, where Tᵢⱼ is entry (i, j) of G⁻¹ P G plus its mirror, over λᵢ + λⱼ.

use faer::{Accum, Mat};
use sdp_linalg::dense::divide_upper;
use sdp_linalg::dense::eigenpairs;

use sdp_linalg::Threads;
use sdp_linalg::dense::{lower_of, multiply, outer_square, product, scaled_columns, symmetrize_with};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Symmetrization {
    /// G = Z^(−1/2), so that D(P) is the symmetric part of P Z⁻¹ and needs no frame.
    Hkm,
    /// G⁻¹ X G⁻ᵀ is diag(λ) too.
    NesterovTodd,
    /// G is orthogonal.
    Aho,
    /// G⁻¹ X G⁻ᵀ = I, which is the scaling P = X^(−1/2).
    DualHkm,
}

impl Symmetrization {
    /// Whether D(X ΔZ) has the form U ΔZ V, from which the Schur matrix is assembled quickly.
    pub fn is_kronecker(self) -> bool {
        matches!(self, Self::Hkm | Self::NesterovTodd)
    }
}

pub(super) struct Frame {
    kind: Symmetrization,
    /// G and G⁻ᵀ.
    basis: Mat<f64>,
    dual_basis: Mat<f64>,
    lambda: Vec<f64>,
    /// G Gᵀ, Nesterov and Todd's scaling W.
    pub scaling: Mat<f64>,
    scratch: Mat<f64>,
}

impl Frame {
    pub fn new(kind: Symmetrization, n: usize) -> Option<Self> {
        let zeros = || Mat::zeros(n, n);
        (kind != Symmetrization::Hkm).then(|| Self {
            kind,
            basis: zeros(),
            dual_basis: zeros(),
            lambda: vec![0.0; n],
            scaling: zeros(),
            scratch: zeros(),
        })
    }

    /// Moves to the point with these Cholesky factors. If that fails, every direction is NaN.
    pub fn rescale(&mut self, x_factor: &Mat<f64>, z_factor: &Mat<f64>, threads: Threads) {
        let (x_factor, z_factor) = (lower_of(x_factor), lower_of(z_factor));
        let root = if self.kind == Symmetrization::Aho {
            z_factor
        } else {
            product(x_factor.transpose(), z_factor.as_ref(), threads)
        };
        outer_square(self.scratch.as_mut(), Accum::Replace, root.as_ref(), threads);
        let Some((values, vectors)) = eigenpairs(self.scratch.as_ref()) else {
            return self.lambda.fill(f64::NAN);
        };
        if self.kind == Symmetrization::Aho {
            // Each eigenvalue is taken as a squared length, which rounding can't make negative.
            let images = product(root.transpose(), vectors.as_ref(), threads);
            self.lambda = images.col_iter().map(|image| image.squared_norm_l2()).collect();
            (self.basis, self.dual_basis) = (vectors.clone(), vectors);
            return;
        }
        // In the frame, X is diagonal with the eigenvalues of X Z to this power.
        let share = if self.kind == Symmetrization::DualHkm { 0.0 } else { 0.5 };
        self.lambda = values.iter().map(|value| value.powf(1.0 - share)).collect();
        self.basis = product(
            x_factor.as_ref(),
            scaled_columns(&values, &vectors, |value| value.powf(-0.5 * share)).as_ref(),
            threads,
        );
        self.dual_basis = scaled_columns(&values, &vectors, |value| value.powf(0.5 * share));
        divide_upper(x_factor.transpose(), self.dual_basis.as_mut(), threads);
        outer_square(self.scaling.as_mut(), Accum::Replace, self.basis.as_ref(), threads);
        symmetrize_with(&mut self.scaling, |lower, _| lower);
    }

    /// `out = D(matrix)`.
    pub fn divide(&mut self, out: &mut Mat<f64>, matrix: &Mat<f64>, threads: Threads) {
        let Self { basis, dual_basis, lambda, scratch, .. } = self;
        multiply(scratch.as_mut(), Accum::Replace, dual_basis.transpose(), matrix.as_ref(), threads);
        multiply(out.as_mut(), Accum::Replace, scratch.as_ref(), basis.as_ref(), threads);
        symmetrize_with(out, |lower, upper| lower + upper);
        for (j, own) in lambda.iter().enumerate() {
            out.col_as_slice_mut(j).iter_mut().zip(&*lambda).for_each(|(entry, other)| *entry /= own + other);
        }
        multiply(scratch.as_mut(), Accum::Replace, basis.as_ref(), out.as_ref(), threads);
        multiply(out.as_mut(), Accum::Replace, scratch.as_ref(), basis.transpose(), threads);
    }
}
