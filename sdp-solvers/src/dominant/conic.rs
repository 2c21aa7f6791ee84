//! The decrease program as an LP or SOCP for Clarabel.

use clarabel::solver::SupportedConeT::{NonnegativeConeT, SecondOrderConeT, ZeroConeT};
use sdp_model::Result;
use sdp_model::internal::SparseRows;

use super::barrier::Dominance;
use super::program::{Flat, Program};
use crate::clarabel_backend::Conic;

/// The optimum, which lies on the cone's boundary. `None` if Clarabel finds none.
///
/// The unknowns are Y's diagonal, its entry for each link, and each link's two shares of the diagonal.
pub(super) fn minimize(program: &Program, dominance: Dominance) -> Result<Option<Flat>> {
    let (order, links) = (program.cost.diagonal.len(), program.links.len());
    let (off, share) = (|link: usize| order + link, |link: usize, end: usize| order + links + 2 * link + end);
    let (mut rows, mut rhs) = (SparseRows::new(order + 3 * links), Vec::new());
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
    let mut claims: Vec<Vec<(usize, f64)>> = vec![Vec::new(); order];
    program
        .links
        .iter()
        .enumerate()
        .for_each(|(k, link)| (0..2).for_each(|end| claims[link.ends[end]].push((share(k, end), -1.0))));
    claims
        .into_iter()
        .enumerate()
        .filter(|(_, shares)| !shares.is_empty())
        .for_each(|(index, shares)| rows.push([(index, 1.0)].into_iter().chain(shares)));
    let mut cones = vec![ZeroConeT(rows.height()), NonnegativeConeT(program.singles.len())];

    program.singles.iter().for_each(|&index| rows.push([(index, -1.0)]));
    for k in 0..links {
        if dominance == Dominance::Plain {
            [(0, 1.0), (0, -1.0), (1, 1.0), (1, -1.0)]
                .into_iter()
                .for_each(|(end, sign)| rows.push([(off(k), sign), (share(k, end), -1.0)]));
            cones.push(NonnegativeConeT(4));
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
