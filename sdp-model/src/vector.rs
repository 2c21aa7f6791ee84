//! Reductions over slices.

/// The inner product.
pub fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

/// The Euclidean norm, safe from overflow and underflow.
pub fn norm(a: &[f64]) -> f64 {
    faer::ColRef::from_slice(a).norm_l2()
}

/// The largest magnitude, or NaN if there is one.
pub fn largest(values: impl IntoIterator<Item = f64>) -> f64 {
    values
        .into_iter()
        .map(f64::abs)
        .fold(0.0, |most, value| if value > most || value.is_nan() { value } else { most })
}
