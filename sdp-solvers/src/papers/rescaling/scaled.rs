//! Symmetric matrices in the rescaled space, where the current point is the identity.

use faer::Mat;
use sdp_linalg::vector::fast_dot;

/// One block: a matrix, or the diagonal that a non-negative block is.
#[derive(Clone, Debug)]
pub(crate) enum Part {
    Matrix(Mat<f64>),
    Diagonal(Vec<f64>),
}

#[derive(Clone, Debug)]
pub(crate) struct Scaled(pub Vec<Part>);

impl Part {
    pub fn matrix(&self) -> &Mat<f64> {
        let Self::Matrix(matrix) = self else { unreachable!("the block is semidefinite") };
        matrix
    }

    pub fn diagonal(&self) -> &[f64] {
        let Self::Diagonal(values) = self else { unreachable!("the block is non-negative") };
        values
    }

    pub fn dot(&self, other: &Self) -> f64 {
        match self {
            Self::Matrix(own) => {
                (0..own.ncols()).map(|j| fast_dot(own.col_as_slice(j), other.matrix().col_as_slice(j))).sum()
            }
            Self::Diagonal(own) => fast_dot(own, other.diagonal()),
        }
    }
}

impl Scaled {
    /// `identity · I + factor · self`.
    pub fn shifted(mut self, identity: f64, factor: f64) -> Self {
        for part in &mut self.0 {
            match part {
                Part::Matrix(matrix) => {
                    *matrix *= faer::Scale(factor);
                    (0..matrix.nrows()).for_each(|i| matrix[(i, i)] += identity);
                }
                Part::Diagonal(values) => {
                    values.iter_mut().for_each(|value| *value = identity + factor * *value)
                }
            }
        }
        self
    }

    /// `self + factor · other`.
    pub fn plus(mut self, factor: f64, other: &Self) -> Self {
        for pair in self.0.iter_mut().zip(&other.0) {
            match pair {
                (Part::Matrix(own), Part::Matrix(other)) => {
                    faer::zip!(own, other).for_each(|faer::unzip!(own, other)| *own += factor * *other)
                }
                (Part::Diagonal(own), Part::Diagonal(other)) => sdp_linalg::simd::axpy(factor, other, own),
                _ => unreachable!("both have the problem's blocks"),
            }
        }
        self
    }

    pub fn dot(&self, other: &Self) -> f64 {
        self.0.iter().zip(&other.0).map(|(own, other)| own.dot(other)).sum()
    }

    pub fn is_definite(&self) -> bool {
        self.0.iter().all(|part| match part {
            Part::Matrix(matrix) => sdp_linalg::dense::factor_of(matrix).is_some(),
            Part::Diagonal(values) => values.iter().all(|&value| value > 0.0),
        })
    }
}
