//! The rows that R satisfies at all times: a product of `frames` and `spheres` on disjoint indices.

use sdp_linalg::Threads;
use sdp_model::StandardForm;

use super::frames::{self, Frame};
use super::rows::Rows;
use super::spheres::Spheres;

/// What the manifold leaves to the augmented Lagrangian, where that is little.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Structure {
    /// Nothing, since the rows fix each diagonal entry.
    Diagonal,
    /// Nothing, since they fix diagonal blocks or traces. Some indices may be free.
    Blocks,
    /// Some rows, but the manifold bounds X.
    Trace,
}

pub(super) struct Manifold {
    pub structure: Option<Structure>,
    /// Whether every index is in a frame or on a sphere.
    pub covers: bool,
    pub spheres: Spheres,
    frames: Vec<Frame>,
}

impl Manifold {
    pub fn none() -> Self {
        Self { structure: None, covers: false, spheres: Spheres::default(), frames: Vec::new() }
    }

    pub fn find(form: &StandardForm, ends: &[[u32; 2]], order: usize) -> Self {
        let (frames, mut is_taken) = (frames::find(form, ends, order), vec![false; order]);
        frames.iter().flat_map(|frame| &frame.indices).for_each(|&i| is_taken[i] = true);
        let spheres = Spheres::find(form, ends, &mut is_taken);
        let mut manifold = Self { structure: None, covers: !is_taken.contains(&false), spheres, frames };
        manifold.structure = match manifold.rows().count() == form.rows() {
            true if manifold.spheres.rows.len() == order => Some(Structure::Diagonal),
            true if form.rows() > 0 => Some(Structure::Blocks),
            _ => manifold.covers.then_some(Structure::Trace),
        };
        manifold
    }

    /// The problem's row behind each normal, and the sign that it has there.
    pub fn rows(&self) -> impl Iterator<Item = (usize, f64)> {
        let of_frames = self.frames.iter().flat_map(|frame| &frame.rows).map(|&i| (i, 1.0));
        self.spheres.rows.iter().map(|&(i, sign, _)| (i, sign)).chain(of_frames)
    }

    /// The indices of each frame.
    pub fn frames(&self) -> impl Iterator<Item = &[usize]> {
        self.frames.iter().map(|frame| &frame.indices[..])
    }

    /// R needs as many columns as the largest frame has rows.
    pub fn least_rank(&self) -> usize {
        self.frames.iter().map(|frame| frame.indices.len()).max().unwrap_or(1)
    }

    /// A combination of the normals' rows that is at least I on the indices that they cover.
    pub fn lifts(&self) -> Vec<f64> {
        let mut lifts = vec![0.0_f64; self.spheres.rows.len()];
        for &(_, sphere, weight) in &self.spheres.members {
            lifts[sphere as usize] = lifts[sphere as usize].max(1.0 / weight);
        }
        lifts.extend(self.frames.iter().flat_map(Frame::weights_of_the_identity));
        lifts
    }

    /// Moves R onto the manifold. False if a frame's rows are dependent.
    pub fn retract(&self, factor: &mut Rows, threads: Threads) -> bool {
        const BATCH: usize = 256;
        self.spheres.retract(factor);
        let mut retracted = vec![None; self.frames.len()];
        let jobs = retracted.chunks_mut(BATCH).zip(self.frames.chunks(BATCH));
        threads.when(self.frames.len() > BATCH).for_each(jobs, |(outs, frames)| {
            outs.iter_mut().zip(frames).for_each(|(out, frame)| *out = frame.retracted(factor));
        });
        for (frame, rows) in self.frames.iter().zip(&retracted).filter_map(|it| Some((it.0, it.1.as_ref()?)))
        {
            for (a, &i) in frame.indices.iter().enumerate() {
                factor.row_mut(i).copy_from_slice(rows.col_as_slice(a));
            }
        }
        retracted.iter().all(Option::is_some)
    }

    /// Makes `direction` tangent at `factor`, where the spheres have these `normals`. Returns the multiple of each normal that it lost.
    pub fn project(&self, factor: &Rows, normals: &[f64], direction: &mut Rows) -> Vec<f64> {
        let mut shares = self.spheres.normal_shares(factor, normals, direction);
        frames::normal_shares(&self.frames, factor, direction, &mut shares);
        self.subtract_multiples(&shares, factor, direction);
        shares
    }

    /// `out −= Λ · rows`, where Λ combines the normals' rows by these `shares`.
    pub fn subtract_multiples(&self, shares: &[f64], rows: &Rows, out: &mut Rows) {
        self.spheres.subtract_multiples(shares, rows, out);
        frames::subtract_multiples(&self.frames, &shares[self.spheres.rows.len()..], rows, out);
    }
}
