//! Newton's steps to the next centre after one semidefinite cut, as in Figures 4.3 and 4.4 of Oskoorouchi's thesis.
//!
//! The cut goes through the centre of the unit square, and leaves a wedge of it.

use sdp_dsl::faer::mat;
use sdp_dsl::{PointSearch, SemidefiniteCut};

fn main() -> sdp_dsl::Result<()> {
    let matrices = vec![mat![[1.0, 0.0], [0.0, 1.0]], mat![[1.0, 0.5], [0.5, 0.0]]];
    let bound = 0.5 * (&matrices[0] + &matrices[1]);
    let square = PointSearch::new([(0.0, 1.0); 2]);
    for (name, search) in
        [("warm", square.clone().published()), ("cold", square.published_without_updating())]
    {
        let mut cut = Some(SemidefiniteCut::new(matrices.clone(), bound.clone()));
        search.run_watched(|_| cut.take(), |y| println!("{name} {:.6} {:.6}", y[0], y[1]))?;
    }
    Ok(())
}
