//! Reductions over slices.

/// The inner product.
#[inline]
pub fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

/// The sum of the magnitudes of its terms.
pub fn magnitude(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| (a * b).abs()).sum()
}

/// The inner product in SIMD, which pays for long vectors.
pub fn fast_dot(a: &[f64], b: &[f64]) -> f64 {
    let [a, b] = [a, b].map(faer::ColRef::from_slice);
    faer::linalg::matmul::dot::inner_prod(a.transpose(), faer::Conj::No, b, faer::Conj::No)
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

/// Moves the values to these ascending places among `length`, with zeros between them.
pub fn spread(values: &mut Vec<f64>, places: &[usize], length: usize) {
    values.resize(length, 0.0);
    for (k, &place) in places.iter().enumerate().rev().take_while(|&(k, &place)| k != place) {
        values[place] = std::mem::take(&mut values[k]);
    }
}

/// The k-th of a fixed sequence in (−0.5, 0.5) that has no pattern for a problem to share.
/// Starting from it keeps iterative methods repeatable.
pub fn scattered(k: u64) -> f64 {
    let mut bits = k.wrapping_add(1).wrapping_mul(0x9e37_79b9_7f4a_7c15);
    for _ in 0..2 {
        bits = (bits ^ (bits >> 29)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    }
    ((bits >> 11) as f64 + 0.5) / (1_u64 << 53) as f64 - 0.5
}
