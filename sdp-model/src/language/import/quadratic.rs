//! A quadratic objective, as a rotated cone that `ipm` takes without a barrier.

use sdp_linalg::sparse::{SparseRows, root};

use crate::conic::files::program::{Coefficient, Domain, Program};
use crate::language::grid::{Dims, Grid};
use crate::language::mistake::Checked;
use crate::{Error, Result};

impl Program {
    /// Adds ½ xᵀPx to the objective, as a last variable t with 2 t ≥ ‖R x‖² for RᵀR = P. `lower` has the columns of P's lower triangle.
    pub fn add_quadratic(&mut self, lower: &SparseRows) -> Result<()> {
        let root = root(lower).map_or_else(|| by_eigenvalues(lower), Ok);
        let root = root.map_err(|mistake| Error::setting(mistake.into_message()))?;
        if root.height() == 0 {
            return Ok(());
        }
        let [t, first] =
            [&self.variables, &self.constraints].map(|domains| domains.iter().map(Domain::elements).sum());
        self.variables.push(Domain::Free(1));
        self.constraints.push(Domain::Rotated(root.height() + 2));
        let ones = [(Coefficient::OBJECTIVE, t), (first, t), (first + 1, Coefficient::CONSTANT)];
        self.coefficients.extend(ones.map(|(row, col)| Coefficient { row, col, value: 1.0 }));
        for (row, entries) in (first + 2..).zip(root.iter()) {
            self.coefficients.extend(entries.iter().map(|(col, value)| Coefficient { row, col, value }));
        }
        Ok(())
    }
}

/// The dense root of `quad_form`, which also takes a matrix that is semidefinite only to single precision.
fn by_eigenvalues(lower: &SparseRows) -> Checked<SparseRows> {
    let mut matrix = Grid::zero(Dims::new(lower.height(), lower.height())?);
    for (j, column) in lower.iter().enumerate() {
        for (i, value) in column.iter() {
            matrix.put(i, j, value.into())?;
            matrix.put(j, i, (value * f64::from(i != j)).into())?;
        }
    }
    let mut root = SparseRows::new(lower.height());
    for row in matrix.square_root("P")?.0.terms.chunk_by(|a, b| a.at().0 == b.at().0) {
        root.push(row.iter().map(|term| (term.at().1, term.value)));
    }
    Ok(root)
}
