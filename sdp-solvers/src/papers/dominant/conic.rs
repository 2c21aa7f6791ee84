//! The decrease program as an LP or SOCP for Clarabel.

use clarabel::solver::SupportedConeT::{NonnegativeConeT, SecondOrderConeT, ZeroConeT};
use sdp_linalg::sparse::SparseRows;
use sdp_model::Result;

use super::program::{Flat, Program};
use crate::outside::clarabel::Conic;
use crate::papers::rescaling::Dominance;

/// The optimum, which lies on the cone's boundary. `None` if Clarabel finds none.
///
/// The unknowns are Y's diagonal, its entry for each link, and what each link claims of the diagonal:
/// one share for both ends in the LP, and one for each in the SOCP.
pub(super) fn minimize(program: &Program, dominance: Dominance) -> Result<Option<Flat>> {
    let (order, links) = (program.cost.diagonal.len(), program.links.len());
    let shares = if dominance == Dominance::Plain { 1 } else { 2 };
    let (off, share) =
        (|link: usize| order + link, |link: usize, end: usize| order + links + shares * link + end % shares);
    let (mut rows, mut rhs) = (SparseRows::new(order + (1 + shares) * links), Vec::new());
    for i in 0..program.offs.ncols() {
        let (diagonal, others) = (program.diagonals.col_as_slice(i), program.offs.col_as_slice(i));
        rows.push(
            diagonal
                .iter()
                .copied()
                .chain(others.iter().map(|value| 2.0 * value))
                .enumerate()
                .filter(|entry| entry.1 != 0.0),
        );
        rhs.push(diagonal.iter().sum());
    }
    let mut cones = vec![ZeroConeT(rows.height()), NonnegativeConeT(order)];
    let mut claims: Vec<Vec<(usize, f64)>> = (0..order).map(|index| vec![(index, -1.0)]).collect();
    for (k, link) in program.links.iter().enumerate() {
        (0..2).for_each(|end| claims[link.ends[end]].push((share(k, end), 1.0)));
    }
    claims.into_iter().for_each(|claim| rows.push(claim));
    for k in 0..links {
        if dominance == Dominance::Plain {
            [1.0, -1.0].into_iter().for_each(|sign| rows.push([(off(k), sign), (share(k, 0), -1.0)]));
            cones.push(NonnegativeConeT(2));
        } else {
            [1.0, -1.0].into_iter().for_each(|sign| rows.push([(share(k, 0), -1.0), (share(k, 1), -sign)]));
            rows.push([(off(k), -2.0)]);
            cones.push(SecondOrderConeT(3));
        }
    }
    rhs.resize(rows.height(), 0.0);
    let scale = program.cost.dot(&program.cost).sqrt();
    let mut cost: Vec<f64> = program
        .cost
        .diagonal
        .iter()
        .copied()
        .chain(program.cost.off.iter().map(|value| 2.0 * value))
        .map(|value| value / scale)
        .collect();
    cost.resize(rows.width(), 0.0);

    let optimum = Conic { cost, columns: rows.transposed(), rhs, cones }.minimizer()?;
    Ok(optimum.map(|x| Flat { diagonal: x[..order].to_vec(), off: x[order..order + links].to_vec() }))
}
