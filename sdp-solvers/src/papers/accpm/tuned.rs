//! The tuned variant: wide cuts, loose centres, and old cuts merged to bound the work.

use std::ops::ControlFlow;
use std::sync::Arc;

use sdp_linalg::Threads;
use sdp_linalg::memory::ensure_room;
use sdp_linalg::vector::norm;
use sdp_model::internal::Plain;
use sdp_model::internal::methods::*;
use sdp_model::{Canonical, Halt, Monitor, Outcome, Result};

use super::eigenvalue::Reduction;
use super::localization::{Centering, Localization};
use super::oracle::{Cluster, Oracle};
use super::primal::{Mixture, Origin};
use super::search::{Incumbent, Search, count_cut};
use crate::headway::Headway;
use crate::or_stall;

pub(crate) struct Tuned {
    pub centering: Centering,
    pub trace_bound: Option<f64>,
}

impl Tuned {
    pub fn solve(&self, problem: &Canonical, monitor: &mut Monitor<'_>) -> Result<Outcome> {
        let plain = problem.plain()?;
        let form = plain.form();
        let (order, width) = cut_sizes(form.rows());
        ensure_room(
            (form.rows() * (form.rows() + 3 * MOST_WIDENING * width)) as f64 + 5.0 * form.dense_size(),
            || format!("`accpm` on this problem ({form})"),
        )?;
        let threads = Threads::new(monitor.threads());
        let reduction = Reduction::new(form, self.trace_bound, threads)?;
        let mut run =
            Run::new(&plain, reduction, self.centering, (order, width), monitor.tolerance(), threads);
        let mut headway = Headway::new(150);
        let halt = threads.repeat(|| run.iterate(monitor, &mut headway, MOST_WIDENING * width));
        monitor.count("newton_steps", run.search.set.newton_steps);
        Ok(run.search.into_outcome(halt))
    }
}

/// The eigenvectors in a cut, and the packed entries that all the cuts may have, for m rows.
///
/// A cut should span the optimal X, whose rank is below √(2m). All the cuts must hold y in every direction.
fn cut_sizes(m: usize) -> (usize, usize) {
    let order = (4 * m.isqrt() / 5).clamp(8, 20);
    (order, (8 * m).max(15 * order * (order + 1)))
}

/// How many times that width the cuts may grow to, while aggregation holds up progress.
const MOST_WIDENING: usize = 5;

struct Run<'a> {
    search: Search<'a>,
    oracle: Oracle<'a>,
    width: usize,
    /// How far below θ / τ the floor on z stays, so that the set has an interior even once θ is optimal.
    margin: f64,
}

impl<'a> Run<'a> {
    /// The first box lies around the y that cancels most of C, and is as wide as what is left of C is large.
    fn new(
        plain: &'a Plain<'a>,
        reduction: Reduction<'a>,
        centering: Centering,
        (order, width): (usize, usize),
        tolerance: f64,
        threads: Threads,
    ) -> Self {
        let Reduction { form, rows, trace, starts, .. } = &reduction;
        let mut rest = form.cost().to_vec();
        let y = rows.remove_from(form.matrix(), &mut rest);
        let typical = form.pattern().norm(rest.iter().copied().enumerate())
            / (starts[starts.len() - 1].max(1) as f64).sqrt();
        let radius = 2.0 * typical.max(1e-6 * (1.0 + norm(&y)));
        let dual = Incumbent::new(&reduction, &y, form.pattern().spectral_bounds(&rest).0.min(0.0));
        let (level, ceiling) = (dual.value / trace, reduction.ceiling());
        let levels = (level - radius, level.max(ceiling) + (ceiling - level).abs() + 2.0 * radius);
        let set =
            Localization::new(y.iter().map(|y| (y - radius, y + radius)).chain([levels]), centering, threads);
        let oracle = Oracle::new(&reduction, order, threads);
        Self { search: Search::new(plain, reduction, set, dual, tolerance), oracle, width, margin: radius }
    }

    fn iterate(
        &mut self,
        monitor: &mut Monitor<'_>,
        headway: &mut Headway,
        most_width: usize,
    ) -> ControlFlow<Halt> {
        let is_centred = self.search.reduction.trace > 0.0 && self.search.set.centre_loosely(|_| false);
        let cluster = is_centred.then(|| self.ask_oracle()).flatten();
        if is_centred {
            self.search.improve_primal();
        }
        let error = self.search.review(monitor)?;
        self.margin = self.margin.min(self.search.level_of(0.02 * error));
        headway.note(&[error])?;
        if headway.idle % 12 == 11 && self.search.set.width() >= self.width {
            self.width = most_width.min(4 * self.width / 3);
        }
        let cluster = or_stall(cluster)?;
        cluster.bases.iter().for_each(|(basis, _)| count_cut(monitor, basis.nrows()));
        or_stall(self.cut_with(cluster))?;
        if self.search.make_room(monitor) {
            headway.forget();
        }
        self.search.set_floor(self.margin, 0.5 * self.search.set.dimension() as f64);
        ControlFlow::Continue(())
    }

    fn ask_oracle(&mut self) -> Option<Cluster> {
        let Search { reduction, set, dual, .. } = &self.search;
        let level = set.point[reduction.form.rows()];
        let known = set.members.iter().filter_map(|member| match member.origin {
            Origin::Whole(index) => Some(index),
            Origin::Vectors(_) | Origin::Sum(_) => None,
        });
        let accuracy = 0.1 * (level - dual.value / reduction.trace).abs();
        let cluster = self.oracle.cluster(self.search.y(), accuracy, &known.collect())?;
        // If the centre is not cut off, only the floor can shrink the set.
        if self.search.improve_dual(cluster.floor) >= level * self.search.reduction.trace {
            let height = self.search.set.faces[self.search.y().len()][0].slack(&self.search.set.point);
            self.margin = self.margin.min(0.1 * height);
        }
        Some(cluster)
    }

    /// Adds the cluster's cut, and widens the box where the centre nears it.
    fn cut_with(&mut self, cluster: Cluster) -> Option<()> {
        let crowded = self.search.crowded(0.2);
        let Search { reduction, set, .. } = &mut self.search;
        set.aggregate(self.width, |members| Origin::Sum(Arc::new(Mixture::of(members).sum(reduction))));
        set.add(cluster.bases.into_iter().map(|(basis, whole)| {
            (reduction.cut(&basis), whole.map_or_else(|| Origin::Vectors(Arc::new(basis)), Origin::Whole))
        }))?;
        for (i, side) in crowded {
            let faces = &mut set.faces[i];
            faces[side].bound += 0.5 * (faces[side].bound - faces[1 - side].bound);
        }
        Some(())
    }
}
