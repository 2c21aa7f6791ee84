//! The ways to factor the Schur system.

use sdp_linalg::Threads;
use sdp_linalg::dense::Lu;
use sdp_linalg::memory::ensure_room;
use sdp_linalg::real::Wide;
use sdp_model::internal::Overlap;
use sdp_model::internal::methods::*;
use sdp_model::{Result, StandardForm};

use crate::ipm::cones::{Quadratic, Symmetrization};
use crate::ipm::host::Host;
use crate::ipm::iterate::Iterate;
use crate::ipm::iterative::Iterative;
use crate::ipm::matrix::SchurMatrix;
use crate::ipm::sparse_system::SparseSystem;
use crate::ipm::system::System;
use crate::ipm::whitening::Whitening;

/// Gives the system's product with a vector.
type Times<'a, T> = dyn FnMut(&mut Iterate<'_, T>, &[T], &mut [T]) + 'a;

pub(crate) trait Equations<T>: Send {
    /// False if they can't be factored at this point.
    fn factor(&mut self, iterate: &mut Iterate<'_, T>, times: &mut Times<'_, T>) -> bool;

    fn solve(&mut self, iterate: &Iterate<'_, T>, values: &mut [T]);

    fn is_dense(&self) -> bool;

    /// Whether some rows join the cliques of a chordal decomposition.
    fn has_overlaps(&self) -> bool {
        false
    }

    /// The work of the latest step, as a share of one with the factor.
    fn effort(&self) -> f64 {
        1.0
    }
}

/// The equations in double-double precision.
pub(crate) enum WideEquations {
    Dense(Box<System<Wide>>),
    Sparse(Box<SparseSystem<Wide>>),
}

impl WideEquations {
    pub fn new(form: &StandardForm, threads: Threads) -> Result<Self> {
        if let Some(system) = SparseSystem::new(form, &[], threads)? {
            return Ok(Self::Sparse(Box::new(system)));
        }
        ensure_room(2.0 * (form.rows() as f64).powi(2), || {
            format!("double-double precision on this problem ({form})")
        })?;
        Ok(Self::Dense(Box::new(System::new(form, &form.free_indices().collect::<Vec<_>>(), threads)?)))
    }
}

impl Equations<Wide> for WideEquations {
    fn factor(&mut self, iterate: &mut Iterate<'_, Wide>, _: &mut Times<'_, Wide>) -> bool {
        let scaling = |block: usize| Some(iterate.cones.get(block)?.scaling());
        match self {
            Self::Dense(system) => system.factor(&scaling),
            Self::Sparse(system) => system.factor(&scaling, iterate.size_ratio()),
        }
    }

    fn solve(&mut self, _: &Iterate<'_, Wide>, values: &mut [Wide]) {
        match self {
            Self::Dense(system) => system.solve(values),
            Self::Sparse(system) => system.solve(values),
        }
    }

    fn is_dense(&self) -> bool {
        matches!(self, Self::Dense(_))
    }
}

enum Factored {
    Symmetric(Box<System>),
    Hosted(Box<System<f64, dyn SchurMatrix>>),
    Sparse(Box<SparseSystem>),
    Unsymmetric(Lu),
}

/// The equations in double precision: dense, sparse, unsymmetric or on a cluster.
pub(crate) struct Chosen<'a> {
    /// Stands in for the factor in the steps in which it is cheaper.
    iterative: Option<Iterative<'a>>,
    factored: Factored,
    whitening: Whitening,
}

impl<'a> Chosen<'a> {
    /// Uses the `host` if there is one, and otherwise the cheapest form that the direction allows.
    pub fn new(
        form: &StandardForm,
        overlaps: &[Overlap],
        quadratics: &[Quadratic],
        symmetrization: Symmetrization,
        host: Option<&dyn Host>,
        threads: Threads,
    ) -> Result<Self> {
        if !symmetrization.is_kronecker() {
            let size = form.rows() + form.free_indices().count();
            ensure_room((size as f64).powi(2), || format!("the whole Schur matrix of {size} constraints"))?;
            return Ok(Self {
                iterative: None,
                factored: Factored::Unsymmetric(Lu::new(size, threads)),
                whitening: Whitening::default(),
            });
        }
        let (whitening, extended) = Whitening::new(form, overlaps, threads)?;
        let seen = extended.as_ref().unwrap_or(form);
        let free = seen.free_indices().collect::<Vec<_>>();
        let diagonal: Vec<usize> = quadratics.iter().map(|own| own.block).collect();
        let factored = if let Some(host) = host {
            Factored::Hosted(Box::new(System::around(
                host.matrix(seen, threads.count())?,
                seen,
                &free,
                threads,
            )?))
        } else if let Some(system) = SparseSystem::new(seen, &diagonal, threads)? {
            Factored::Sparse(Box::new(system))
        } else {
            Factored::Symmetric(Box::new(System::new(seen, &free, threads)?))
        };
        Ok(Self { iterative: None, factored, whitening })
    }

    /// With conjugate gradients first, if the matrix is dense, local and definite.
    pub fn iterating(self, form: &'a StandardForm, threads: Threads) -> Self {
        let suits = matches!(self.factored, Factored::Symmetric(_))
            && !self.has_overlaps()
            && form.free_indices().next().is_none();
        Self { iterative: suits.then(|| Iterative::new(form, threads)), ..self }
    }

    pub(super) fn dense(form: &StandardForm, threads: Threads) -> Result<Self> {
        let system = System::new(form, &form.free_indices().collect::<Vec<_>>(), threads)?;
        Ok(Self {
            iterative: None,
            factored: Factored::Symmetric(Box::new(system)),
            whitening: Whitening::default(),
        })
    }

    pub(super) fn symmetric(&mut self) -> &mut System {
        let Factored::Symmetric(system) = &mut self.factored else {
            unreachable!("the equations were made dense")
        };
        system
    }
}

impl Equations<f64> for Chosen<'_> {
    fn factor(&mut self, iterate: &mut Iterate<'_>, times: &mut Times<'_, f64>) -> bool {
        let Self { iterative, factored, whitening } = self;
        whitening.update(&iterate.cones);
        let scaling = |block: usize| whitening.scaling(&iterate.cones, block);
        if iterative.as_mut().is_some_and(|iterative| iterative.prepare(&scaling)) {
            return true;
        }
        match factored {
            Factored::Symmetric(system) => system.factor_quickly(&scaling),
            Factored::Hosted(system) => system.factor_quickly(&scaling),
            Factored::Sparse(system) => system.factor(&scaling, iterate.size_ratio()),
            Factored::Unsymmetric(system) => {
                system.factor(&mut |unit, column| times(iterate, unit, column));
                true
            }
        }
    }

    fn solve(&mut self, iterate: &Iterate<'_>, values: &mut [f64]) {
        if let Some(iterative) = self.iterative.as_mut().filter(|iterative| iterative.is_in_use()) {
            let scaling = |block: usize| Some(iterate.cones.get(block)?.scaling());
            if iterative.solve(&scaling, values) {
                return;
            } else if !self.symmetric().factor_quickly(&scaling) {
                return values.fill(f64::NAN);
            }
        }
        self.whitening.around(values, |values| match &mut self.factored {
            Factored::Symmetric(system) => system.solve(values),
            Factored::Hosted(system) => system.solve(values),
            Factored::Sparse(system) => system.solve(values),
            Factored::Unsymmetric(system) => system.solve(values),
        });
    }

    fn is_dense(&self) -> bool {
        matches!(self.factored, Factored::Symmetric(_) | Factored::Hosted(_))
    }

    fn has_overlaps(&self) -> bool {
        self.whitening.is_needed()
    }

    fn effort(&self) -> f64 {
        self.iterative.as_ref().map_or(1.0, Iterative::effort)
    }
}
