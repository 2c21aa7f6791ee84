//! The forms of a semidefinite block that need no n² numbers.

use faer::{Mat, MatRef};

use sdp_linalg::sparse::{Components, Position};

/// The R of a matrix R Rᵀ. It has a row for each index of the matrix, and often few columns.
#[derive(Clone, Debug, PartialEq)]
pub struct Factor {
    order: usize,
    rank: usize,
    /// Row by row.
    pub(crate) entries: Vec<f64>,
}

impl Factor {
    /// The factor with these rows.
    pub fn new(matrix: MatRef<'_, f64>) -> Self {
        Self::from_rows(matrix.nrows(), matrix.row_iter().flat_map(|row| row.iter().copied()).collect())
    }

    /// From `order` rows of one length, one after the other.
    pub(crate) fn from_rows(order: usize, entries: Vec<f64>) -> Self {
        Self { order, rank: entries.len() / order.max(1), entries }
    }

    /// The number of rows.
    pub fn order(&self) -> usize {
        self.order
    }

    /// The number of columns.
    pub fn rank(&self) -> usize {
        self.rank
    }

    /// Row `i`. Entry (i, j) of the matrix is the inner product of rows i and j.
    pub fn row(&self, i: usize) -> &[f64] {
        &self.entries[i * self.rank..][..self.rank]
    }

    pub(crate) fn row_mut(&mut self, i: usize) -> &mut [f64] {
        &mut self.entries[i * self.rank..][..self.rank]
    }

    /// R as a matrix.
    pub fn view(&self) -> MatRef<'_, f64> {
        MatRef::from_row_major_slice(&self.entries, self.order, self.rank)
    }

    pub(crate) fn get(&self, row: usize, col: usize) -> f64 {
        sdp_linalg::vector::fast_dot(self.row(row), self.row(col))
    }

    /// R Rᵀ.
    pub(crate) fn square(&self) -> Mat<f64> {
        sdp_linalg::dense::small_product(self.view(), self.view().transpose())
    }
}

/// A symmetric matrix, by the entries of its lower triangle that may be non-zero.
#[derive(Clone, Debug, PartialEq)]
pub struct Sparse {
    pub(crate) order: usize,
    /// Column by column. The whole diagonal is among them.
    pub(crate) positions: Vec<Position>,
    pub(crate) values: Vec<f64>,
}

impl Sparse {
    /// Up to this order, dense matrices cost too little to avoid.
    pub(crate) const LEAST_ORDER: usize = 200;

    /// The row, column and value of each stored entry, with the row at least the column.
    pub fn triplets(&self) -> impl Iterator<Item = (usize, usize, f64)> {
        self.entries().map(|(position, value)| (position.at().0, position.at().1, value))
    }

    /// From distinct entries of the lower triangle, the diagonal included.
    pub(crate) fn new(order: usize, mut entries: Vec<(Position, f64)>) -> Self {
        entries.sort_by_key(|(position, _)| (position.col, position.row));
        let (positions, values) = entries.into_iter().unzip();
        Self { order, positions, values }
    }

    pub(crate) fn entries(&self) -> impl Iterator<Item = (Position, f64)> {
        self.positions.iter().copied().zip(self.values.iter().copied())
    }

    pub(crate) fn get(&self, row: usize, col: usize) -> f64 {
        let key = (row.min(col) as u32, row.max(col) as u32);
        self.positions
            .binary_search_by_key(&key, |position| (position.col, position.row))
            .map_or(0.0, |k| self.values[k])
    }

    /// Whether it is zero away from these positions, which go column by column.
    pub(crate) fn lies_on(&self, positions: &[Position]) -> bool {
        let mut rest = positions.iter();
        self.entries().filter(|entry| entry.1 != 0.0).all(|(own, _)| rest.any(|&other| other == own))
    }

    /// Its connected parts, and the diagonal entries that stand alone.
    pub(crate) fn components(&self) -> (Vec<Self>, Vec<f64>) {
        let mut components = Components::new(self.order);
        self.triplets().for_each(|(row, col, _)| components.join(row, col));
        let (groups, mut homes) = (components.into_groups().0, vec![None; self.order]);
        for (part, group) in (0_u32..).zip(&groups) {
            (0_u32..).zip(group).for_each(|(k, &i)| homes[i] = Some((part, k)));
        }
        let empty =
            |group: &Vec<usize>| Self { order: group.len(), positions: Vec::new(), values: Vec::new() };
        let (mut parts, mut alone): (Vec<Self>, _) = (groups.iter().map(empty).collect(), Vec::new());
        for (row, col, value) in self.triplets() {
            let (Some((part, row)), Some((_, col))) = (homes[row], homes[col]) else {
                alone.push(value);
                continue;
            };
            parts[part as usize].positions.push(Position { row, col });
            parts[part as usize].values.push(value);
        }
        (parts, alone)
    }

    pub(crate) fn dense(&self) -> Mat<f64> {
        let mut matrix = Mat::zeros(self.order, self.order);
        self.triplets()
            .for_each(|(row, col, value)| (matrix[(row, col)], matrix[(col, row)]) = (value, value));
        matrix
    }
}
