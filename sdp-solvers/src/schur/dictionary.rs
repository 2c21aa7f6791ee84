//! A block whose rows are made of a few shared vectors, as those of a Lyapunov inequality are.
//!
//! In AᵀP + PA, the row of Pᵢⱼ is the symmetric part of eᵢ aⱼᵀ + eⱼ aᵢᵀ, for the rows a of A: two *crosses* of 2n entries. With the
//! unit vectors and those a as the columns of D, it is D S Dᵀ for an S of two entries. And ⟨D S Dᵀ, U D T Dᵀ V⟩ = ⟨S, (DᵀUD) T (DᵀVD)⟩.

use std::collections::HashMap;

use faer::Mat;
use sdp_linalg::Threads;
use sdp_linalg::dense::product;
use sdp_linalg::real::Real;
use sdp_linalg::sparse::{Position, SparseRow, SparseRows};
use sdp_linalg::vector::largest;
use sdp_model::StandardForm;
use sdp_model::internal::methods::*;

/// A cross has at least this many entries, and the block at least so many rows, or the other formulas are as quick.
const LEAST_ARM: usize = 8;
const LEAST_PIECES: usize = 100;

/// The most crosses of one row, and the most shared vectors for each index of the block.
const MOST_HUBS: usize = 4;
const MOST_VECTORS: usize = 4;

/// Entries that differ by this share are the same but for the rounding in scaling their rows.
const ROUNDING: f64 = 8.0 * f64::EPSILON;

type Entries = Vec<((usize, usize), f64)>;

pub(super) struct Dictionary {
    pub block: usize,
    /// D.
    vectors: Mat<f64>,
    /// Each piece's S, over these positions.
    pub pieces: SparseRows,
    pub positions: Vec<Position>,
}

impl Dictionary {
    /// `None` unless it makes the pieces much shorter.
    pub fn of(
        block: usize,
        n: usize,
        parts: &[(usize, SparseRow<'_>)],
        positions: &[Position],
    ) -> Option<Self> {
        const SHORTENING: usize = 6;
        let length: usize = parts.iter().map(|part| part.1.indices.len()).sum();
        (parts.len() >= LEAST_PIECES
            && (2 * LEAST_ARM * parts.len()..=MOST_HUBS * n * parts.len()).contains(&length))
        .then_some(())?;
        let mut crosses: Vec<(usize, Vec<usize>, Entries)> = Vec::new();
        for (piece, (_, part)) in parts.iter().enumerate() {
            let entries: Entries = part.iter().map(|(index, value)| (positions[index].at(), value)).collect();
            crosses.push((piece, hubs_of(&entries, n)?, entries));
        }
        // A single cross shows its whole vector, so those go first.
        crosses.sort_by_key(|cross| cross.1.len());
        let (mut shared, mut rewritten) = (Vec::new(), vec![Vec::new(); parts.len()]);
        for (piece, hubs, entries) in crosses {
            rewritten[piece] = rewrite(&entries, &hubs, n, &mut shared);
            (shared.len() <= MOST_VECTORS * n).then_some(())?;
        }
        (SHORTENING * rewritten.iter().map(Vec::len).sum::<usize>() <= length).then_some(())?;

        let (mut places, mut positions) = (HashMap::new(), Vec::new());
        let mut pieces = SparseRows::new(length);
        for entries in rewritten {
            let mut place = |(row, col): (usize, usize)| {
                *places.entry((row, col)).or_insert_with(|| {
                    positions.push(Position { row: row as u32, col: col as u32 });
                    positions.len() - 1
                })
            };
            let mut entries: Vec<(usize, f64)> =
                entries.into_iter().map(|(at, value)| (place(at), value)).collect();
            entries.sort_by_key(|entry| entry.0);
            pieces.push(entries);
        }
        let vectors = Mat::from_fn(n, n + shared.len(), |i, k| {
            k.checked_sub(n).map_or(f64::from(i == k), |k| shared[k][i])
        });
        Some(Self { block, vectors, pieces, positions })
    }

    pub fn order(&self) -> usize {
        self.vectors.ncols()
    }

    /// DᵀUD.
    pub fn extend<T: Real>(&self, scaling: &Mat<T>, threads: Threads) -> Mat<T> {
        let image = product(scaling.map(|value| value.rounded()).as_ref(), self.vectors.as_ref(), threads);
        let whole = product(self.vectors.transpose(), image.as_ref(), threads);
        Mat::from_fn(self.order(), self.order(), |i, j| whole[(i.max(j), i.min(j))].into())
    }
}

/// Whether a few rows, as a sample, are long only by their crosses, and the rows are so many that those must share their vectors.
pub(super) fn is_likely(form: &StandardForm) -> bool {
    let (m, n) = (form.rows(), form.matrix_orders().fold(0.0, f64::max) as usize);
    let is_crossed = |row: usize| {
        let entries: Entries = form
            .row_entries(row)
            .filter(|entry| form.cones()[entry.block].is_matrix())
            .map(|entry| ((entry.row, entry.col), entry.value))
            .collect();
        hubs_of(&entries, n).is_some_and(|hubs| {
            entries.iter().filter(|((p, q), _)| !hubs.contains(p) && !hubs.contains(q)).count() < LEAST_ARM
        })
    };
    m >= LEAST_PIECES.max(n * n / 16)
        && form.nonzeros() >= 2 * LEAST_ARM * m
        && (1..8).all(|k| is_crossed(k * m / 8))
}

/// The indices whose rows and columns hold most of the entries, if a few do.
fn hubs_of(entries: &Entries, n: usize) -> Option<Vec<usize>> {
    let mut degrees = vec![0; n];
    entries.iter().for_each(|&((p, q), _)| [p, q].into_iter().for_each(|i| degrees[i] += 1));
    Some((0..n).filter(|&i| degrees[i] >= LEAST_ARM).collect::<Vec<_>>())
        .filter(|hubs| hubs.len() <= MOST_HUBS)
}

/// The S of one piece. An arm that is no multiple of a `shared` vector joins them.
fn rewrite(entries: &Entries, hubs: &[usize], n: usize, shared: &mut Vec<Vec<f64>>) -> Entries {
    let (mut arms, mut own) = (vec![vec![0.0; n]; hubs.len()], Entries::new());
    for &((p, q), value) in entries {
        let [of_p, of_q] = [p, q].map(|i| hubs.iter().position(|&hub| hub == i));
        of_p.inspect(|&k| arms[k][q] = value);
        of_q.inspect(|&k| arms[k][p] = value);
        own.extend(of_p.or(of_q).is_none().then_some(((p, q), value)));
    }
    // Where arms cross, an entry belongs to both. So they are matched by their other entries.
    let outside: Vec<usize> = (0..n).filter(|i| !hubs.contains(i)).collect();
    let mut matches = Vec::new();
    for (arm, &hub) in arms.iter().zip(hubs) {
        let peak =
            outside.iter().copied().max_by(|&i, &j| arm[i].abs().total_cmp(&arm[j].abs())).unwrap_or(hub);
        let multiple_of = |vector: &Vec<f64>| {
            Some(arm[peak] / vector[peak]).filter(|factor| {
                outside.iter().all(|&i| (arm[i] - factor * vector[i]).abs() <= ROUNDING * arm[i].abs())
            })
        };
        let found = shared.iter().enumerate().find_map(|(k, vector)| Some((k, multiple_of(vector)?)));
        matches.push(found.unwrap_or_else(|| {
            shared.push((0..n).map(|i| if hubs.contains(&i) { 0.5 * arm[i] } else { arm[i] }).collect());
            (shared.len() - 1, 1.0)
        }));
    }
    for (a, (&hub, &(vector, factor))) in hubs.iter().zip(&matches).enumerate() {
        own.push(((n + vector, hub), factor));
        for (&other, &(its_vector, its_factor)) in hubs.iter().zip(&matches).take(a + 1) {
            let terms =
                [arms[a][other], -factor * shared[vector][other], -its_factor * shared[its_vector][hub]];
            let rest: f64 = terms.iter().sum();
            own.extend((rest.abs() > ROUNDING * largest(terms)).then_some(((hub, other), rest)));
        }
    }
    own
}
