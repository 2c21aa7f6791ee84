//! One rank's share of the Schur matrix, and the orders that all ranks carry out on theirs.
//!
//! SDPARA (Yamashita, Fujisawa and Kojima) deals out whole rows for the assembly, and then redistributes them for ScaLAPACK.
//! Here each rank assembles just the blocks that ScaLAPACK wants of it, so nothing moves and there is no second copy.

use std::sync::atomic::Ordering;

use faer::{Mat, MatMut};
use sdp_linalg::memory::has_room;
use sdp_linalg::{Failure, Threads};
use sdp_model::{Cone, Error, Result};
use sdp_solvers::internal::{Cyclic, Schur};

use crate::machine::Machine;
use crate::scalapack::{MOST_ENTRIES, set_blas_threads};
use crate::wire::{self, Received};
use crate::world::{self, World};

/// A command from rank 0 to all ranks. Its data travel in the share's `message`, and so does its result.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Order {
    /// Takes the rows of a problem.
    Begin {
        rows: usize,
        threads: usize,
    },
    /// Takes the scalings. It fails if any rank has been interrupted.
    Assemble,
    Diagonal,
    AddSquares,
    Factor {
        regularization: f64,
    },
    /// Gives each rank's least pivot.
    FactorInSingle,
    /// Takes whole columns, at most a block of them.
    Divide {
        is_transposed: bool,
    },
    End,
    Leave,
}

impl Order {
    pub fn give(self, world: &World) {
        debug_assert_eq!(world.rank, 0);
        world::broadcast_patiently(&mut match self {
            Self::Begin { rows, threads } => [0.0, rows as f64, threads as f64],
            Self::Assemble => [1.0; 3],
            Self::Diagonal => [2.0; 3],
            Self::AddSquares => [3.0; 3],
            Self::Factor { regularization } => [4.0, regularization, 0.0],
            Self::FactorInSingle => [5.0; 3],
            Self::Divide { is_transposed } => [6.0, is_transposed.into(), 0.0],
            Self::End => [7.0; 3],
            Self::Leave => [8.0; 3],
        });
    }

    fn awaited() -> Self {
        let mut message = [0.0; 3];
        world::broadcast_patiently(&mut message);
        let [kind, first, second] = message;
        match kind as u8 {
            0 => Self::Begin { rows: first as usize, threads: second as usize },
            1 => Self::Assemble,
            2 => Self::Diagonal,
            3 => Self::AddSquares,
            4 => Self::Factor { regularization: first },
            5 => Self::FactorInSingle,
            6 => Self::Divide { is_transposed: first != 0.0 },
            7 => Self::End,
            _ => Self::Leave,
        }
    }
}

/// The main loop of every rank but 0.
pub fn serve(world: &World) {
    while let Order::Begin { rows, threads } = Order::awaited() {
        // Rank 0 learns of any failure too, and reports it.
        let Ok(mut share) = Share::new(world, rows, threads, Vec::new(), 0.0) else { continue };
        let threads = share.threads;
        let mut work = || {
            for order in std::iter::repeat_with(Order::awaited).take_while(|&order| order != Order::End) {
                share.obey(order);
            }
        };
        if threads.install(&mut work).is_err() {
            work();
        }
    }
}

pub struct Share {
    world: World,
    pub schur: Schur,
    pub cones: Vec<Cone>,
    pub axes: [Cyclic; 2],
    threads: Threads,
    pub message: Vec<f64>,
}

impl Share {
    /// Rank 0 gives the packed rows, and how many `other` numbers a rank needs beside its share. All ranks fail, or none does.
    pub fn new(
        world: &World,
        rows: usize,
        threads: usize,
        mut message: Vec<f64>,
        other: f64,
    ) -> Result<Self> {
        let axes = world.axes(block_size(rows, world));
        ensure_fit(world, rows, axes, world::gathered(other)[0])?;
        world::broadcast(&mut message);
        let form = wire::unpack_rows(&std::mem::take(&mut message));
        if !world::all_agree(form.is_ok()) {
            return Err(form
                .err()
                .unwrap_or_else(|| Error::unsupported("another rank has no room for the constraints")));
        }
        let (form, threads) = (form?, Threads::new(threads.min(world.machine.cores)));
        set_blas_threads(threads.count());
        Ok(Self {
            world: world.clone(),
            schur: Schur::share(&form, axes, threads),
            cones: form.cones().into(),
            axes,
            threads,
            message,
        })
    }

    /// Whether it has succeeded, on all ranks.
    pub fn obey(&mut self, order: Order) -> bool {
        let Self { world: World { grid, interrupt, .. }, schur, axes, threads, message, .. } = self;
        let m = schur.order().len();
        match order {
            Order::Assemble => {
                if !world::all_agree(!interrupt.load(Ordering::Relaxed)) {
                    interrupt.store(true, Ordering::Relaxed);
                    return false;
                }
                world::broadcast(message);
                let blocks = Received::all(message, &self.cones);
                schur.assemble_some(|block| blocks[block].scaling(), *threads);
            }
            Order::Diagonal => {
                *message = schur.diagonal();
                world::sum(message);
            }
            Order::AddSquares => {
                world::broadcast(message);
                let (vectors, weights) = wire::unpack_vectors(message, m);
                schur.add_squares(&vectors, &weights, *threads);
            }
            Order::Factor { regularization } => {
                schur.regularize(regularization);
                return world::all_agree(grid.piece(schur.lower_mut(), [m, m], *axes).factor());
            }
            Order::FactorInSingle => {
                // The stride in single-precision entries is twice that in doubles.
                let [stride, width] = Schur::<f64>::extent(m, *axes);
                let mut diagonal = schur.diagonal();
                world::sum(&mut diagonal);
                let factor = &mut |lower: MatMut<'_, f32>| grid.piece(lower, [m, m], *axes).factor();
                let fits = world::all_agree(2 * stride * width <= MOST_ENTRIES);
                *message = world::gathered(if fits {
                    schur.factor_in_single(&diagonal, *threads, factor)
                } else {
                    0.0
                });
            }
            Order::Divide { is_transposed } => {
                world::broadcast(message);
                let ([rows, cols], count) = (*axes, message.len() / m);
                let mut own = Mat::from_fn(rows.below(m), cols.below(count), |i, j| {
                    message[cols.index(j) * m + rows.index(i)]
                });
                grid.piece(schur.lower_mut(), [m, m], *axes)
                    .divide(grid.piece(own.as_mut(), [m, count], *axes), is_transposed);
                message.fill(0.0);
                for j in 0..own.ncols() {
                    own.col(j)
                        .iter()
                        .enumerate()
                        .for_each(|(i, &value)| message[cols.index(j) * m + rows.index(i)] = value);
                }
                world::sum(message);
            }
            Order::Begin { .. } | Order::End | Order::Leave => unreachable!("{order:?} is not for a share"),
        }
        true
    }
}

/// Large blocks keep BLAS busy, and small ones the ranks.
fn block_size(rows: usize, world: &World) -> usize {
    const BLOCKS_FOR_EACH: usize = 8;
    (rows / (BLOCKS_FOR_EACH * world.axes(1)[1].parts)).next_multiple_of(8).clamp(8, 192)
}

fn ensure_fit(world: &World, rows: usize, axes: [Cyclic; 2], other: f64) -> Result<()> {
    /// What MPI and BLAS may map for themselves.
    const LIBRARIES: f64 = 4e7;
    let entries = |axes: [Cyclic; 2]| {
        Schur::<f64>::extent(rows, axes).map(|size| size as f64).into_iter().product::<f64>()
    };
    let most = entries(axes.map(|axis| Cyclic { own: 0, ..axis }));
    if most > MOST_ENTRIES as f64 {
        let ranks = (1.05 * (rows as f64).powi(2) / MOST_ENTRIES as f64).ceil().max(world.size as f64 + 1.0);
        return Err(Error::unsupported(format!(
            "with {rows} constraints, a rank's share of the Schur matrix has {most:.2e} entries, which is beyond ScaLAPACK's 32-bit indices: use at least {ranks} ranks"
        )));
    }
    // The upper triangle is mapped but never touched, and the panels in transit are a few blocks wide.
    let panels = 4.0 * (rows * axes[0].block) as f64;
    let (mapped, resident) = (entries(axes) + panels + other, 0.5 * entries(axes) + panels + other);
    let residents = world::gathered(resident);
    let together: f64 = world.machine.neighbours.iter().map(|&rank| residents[rank]).sum();
    let lacking =
        [(!has_room(mapped + LIBRARIES), mapped + LIBRARIES), (8.0 * together > Machine::memory(), together)];
    let [alone, shared] = lacking.map(|(lacks, numbers)| world::gathered(if lacks { numbers } else { 0.0 }));
    for (needs, whose) in [(shared, "the machine of rank"), (alone, "rank")] {
        if let Some((rank, numbers)) = needs.into_iter().enumerate().find(|need| need.1 > 0.0) {
            let purpose = format!("on {whose} {rank}, the share of the Schur matrix of {rows} constraints");
            return Err(Failure::NoRoom { purpose, bytes: 8.0 * numbers }.into());
        }
    }
    Ok(())
}
