//! The problem in orthonormal coordinates. A matrix is its lower triangle by columns, times √2 off the diagonal.

use std::f64::consts::SQRT_2;

use sdp_linalg::Threads;
use sdp_linalg::gram::Gram;
use sdp_linalg::sparse::SparseRows;
use sdp_model::internal::methods::*;
use sdp_model::internal::unpack;
use sdp_model::{Block, Cone, Result, StandardForm};

pub(super) struct Space<'a> {
    form: &'a StandardForm,
    /// The coordinate of each position of the pattern.
    places: Vec<u32>,
    pub cost: Vec<f64>,
    rows: SparseRows,
    columns: SparseRows,
    threads: Threads,
    gram: Gram,
}

impl<'a> Space<'a> {
    pub fn length(form: &StandardForm) -> f64 {
        form.cones().iter().map(|&cone| cone.packed_size() as f64).sum()
    }

    pub fn new(form: &'a StandardForm, threads: Threads) -> Result<Self> {
        let (pattern, mut places, mut start) = (form.pattern(), Vec::new(), 0);
        for (block, &cone) in form.cones().iter().enumerate() {
            let column_start =
                |j: usize| if cone.is_matrix() { j * cone.order() - j * (j + 1) / 2 } else { 0 };
            let positions = pattern.positions()[pattern.range(block)].iter();
            places.extend(positions.map(|at| (start + column_start(at.at().1) + at.at().0) as u32));
            start += cone.packed_size();
        }
        let coordinate = |(index, value): (usize, f64)| {
            let at = pattern.positions()[index];
            (places[index] as usize, if at.row == at.col { value } else { SQRT_2 * value })
        };
        let (mut cost, mut rows) = (vec![0.0; start], SparseRows::new(start));
        form.cost()
            .iter()
            .copied()
            .enumerate()
            .map(coordinate)
            .for_each(|(place, value)| cost[place] = value);
        form.matrix().iter().for_each(|row| rows.push(row.iter().map(coordinate)));
        let gram = Gram::new(&rows, threads)?;
        Ok(Self { form, places, cost, columns: rows.transposed(), rows, threads, gram })
    }

    /// The shortest X that meets the rows, and the shortest C − Aᵀy.
    pub fn least_points(&self) -> (Vec<f64>, Vec<f64>) {
        let (mut x, mut z) = (vec![0.0; self.cost.len()], self.cost.clone());
        self.onto_rows(&mut x, &mut vec![0.0; self.form.rows()]);
        self.off_rows(&mut z);
        (x, z)
    }

    /// b − A(X).
    pub fn residual(&self, x: &[f64], out: &mut [f64]) {
        out.copy_from_slice(self.form.rhs());
        self.rows.add_product(-1.0, x, out, self.threads);
    }

    /// `out = A(X)`.
    pub fn rows_times(&self, x: &[f64], out: &mut [f64]) {
        out.fill(0.0);
        self.rows.add_product(1.0, x, out, self.threads);
    }

    /// Turns `values` into the multiples of the rows whose sum, `shortest`, is the shortest X with A(X) = `values`.
    pub fn shortest(&self, values: &mut [f64], shortest: &mut [f64]) {
        self.gram.solve(values);
        shortest.fill(0.0);
        self.columns.add_product(1.0, values, shortest, self.threads);
    }

    /// Moves a point to the nearest that meets the rows, by adding their `multiples`.
    pub fn onto_rows(&self, point: &mut [f64], multiples: &mut [f64]) {
        self.residual(point, multiples);
        self.gram.solve(multiples);
        self.columns.add_product(1.0, multiples, point, self.threads);
    }

    /// Takes from a vector the nearest combination of the rows, and returns its coefficients.
    pub fn off_rows(&self, vector: &mut [f64]) -> Vec<f64> {
        let mut multiples = vec![0.0; self.form.rows()];
        self.rows.add_product(1.0, vector, &mut multiples, self.threads);
        self.gram.solve(&mut multiples);
        self.columns.add_product(-1.0, &multiples, vector, self.threads);
        multiples
    }

    /// The entries on the pattern, with those off a diagonal multiplied by `mirror`.
    pub fn on_pattern(&self, vector: &[f64], mirror: f64) -> Vec<f64> {
        let entries = self.places.iter().zip(self.form.pattern().positions());
        entries
            .map(|(&place, at)| vector[place as usize] * if at.row == at.col { 1.0 } else { mirror / SQRT_2 })
            .collect()
    }

    pub fn blocks(&self, mut vector: &[f64]) -> Vec<Block> {
        let block = |&cone: &Cone| {
            let (own, mut block) =
                (vector.split_off(..cone.packed_size()).unwrap_or_default(), Block::zero(cone));
            match &mut block {
                Block::Matrix(matrix) => unpack(own, 1.0, matrix),
                _ => block = Block::Vector(own.to_vec()),
            }
            block
        };
        self.form.cones().iter().map(block).collect()
    }

    pub fn packed(&self, blocks: &[Block]) -> Vec<f64> {
        let mut vector = Vec::with_capacity(self.cost.len());
        for (block, cone) in blocks.iter().zip(self.form.cones()) {
            for j in 0..cone.order() {
                vector.push(block.get(j, j));
                vector.extend(
                    (j + 1..if cone.is_matrix() { cone.order() } else { 0 })
                        .map(|i| SQRT_2 * block.get(i, j)),
                );
            }
        }
        vector
    }
}
