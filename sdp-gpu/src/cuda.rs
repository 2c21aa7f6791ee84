//! Every call into CUDA. All work goes to one stream, so it runs in the order of the calls.
//!
//! The card's memory is named by addresses that the processor never follows. A wrong one makes the card report a [`Fault`].

#![allow(unsafe_code, reason = "cuBLAS, cuSOLVER and kernel launches have only a C interface")]

use std::ptr::null_mut;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use cudarc::cublas::sys::{self as blas, cublasOperation_t};
use cudarc::cublas::{CudaBlas, result::CublasError};
use cudarc::cusolver::sys as solver;
use cudarc::cusolver::{result::CusolverError, safe::DnHandle};
use cudarc::driver::{self, CudaContext, CudaModule, CudaSlice, CudaStream, DevicePtr, DriverError};
use cudarc::driver::{LaunchConfig, PushKernelArg};
use cudarc::nvrtc::{self, CompileError};
use faer::MatMut;

use crate::Op;

/// Why the card can't be used, or has failed.
#[derive(Debug, thiserror::Error)]
pub enum Fault {
    #[error("NVIDIA's driver is not installed")]
    NoDriver,
    #[error("the library {0} of CUDA 13 was not found; add its folder to LD_LIBRARY_PATH")]
    NoLibrary(&'static str),
    #[error("the driver says: {}", .0.error_string().map_or("unknown error".into(), |text| text.to_string_lossy()))]
    Driver(#[from] DriverError),
    #[error("cuBLAS says: {0}")]
    Blas(#[from] CublasError),
    #[error("cuSOLVER says: {0}")]
    Solver(#[from] CusolverError),
    #[error("the kernels don't compile: {0}")]
    Kernels(#[from] CompileError),
}

pub(crate) type Result<T = ()> = std::result::Result<T, Fault>;

/// Bytes on the card.
pub(crate) struct Memory {
    bytes: CudaSlice<u8>,
    pub address: u64,
}

/// A matrix of doubles on the card, by columns and without gaps.
#[derive(Clone, Copy)]
pub(crate) struct Span {
    pub address: u64,
    pub rows: usize,
    pub cols: usize,
}

impl Span {
    fn pointer(self) -> *mut f64 {
        self.address as *mut f64
    }

    fn size(self) -> i64 {
        (self.rows * self.cols) as i64
    }

    fn shape(self) -> [i32; 2] {
        [self.rows as i32, self.cols as i32]
    }
}

fn operation(op: Op<Span>) -> (cublasOperation_t, Span, [i32; 2]) {
    match op {
        Op::Plain(span) => (cublasOperation_t::CUBLAS_OP_N, span, span.shape()),
        Op::Transposed(span) => (cublasOperation_t::CUBLAS_OP_T, span, [span.cols as i32, span.rows as i32]),
    }
}

/// The first card, with the libraries' handles.
pub(crate) struct Cuda {
    stream: Arc<CudaStream>,
    kernels: Arc<CudaModule>,
    handles: Mutex<(CudaBlas, DnHandle)>,
    pub name: String,
}

impl Cuda {
    pub fn open() -> Result<Self> {
        // cudarc would panic at the first call into a library that is missing.
        let require = |is_present: unsafe fn() -> bool, fault: Fault| {
            // SAFETY: it only loads one of NVIDIA's libraries.
            unsafe { is_present() }.then_some(()).ok_or(fault)
        };
        require(driver::sys::is_culib_present, Fault::NoDriver)?;
        // The driver takes longest to start, so the libraries are loaded and the kernels compiled meanwhile.
        let (context, code) = std::thread::scope(|scope| {
            let code = scope.spawn(|| {
                require(nvrtc::sys::is_culib_present, Fault::NoLibrary("nvrtc"))?;
                require(blas::is_culib_present, Fault::NoLibrary("cublas"))?;
                require(solver::is_culib_present, Fault::NoLibrary("cusolver"))?;
                Result::Ok(nvrtc::compile_ptx(include_str!("kernels.cu"))?)
            });
            (CudaContext::new(0), code.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)))
        });
        let context = context?;
        // SAFETY: events only order work between streams, and there is just one.
        unsafe { context.disable_event_tracking() };
        let (stream, kernels) = (context.default_stream(), context.load_module(code?)?);
        let handles = Mutex::new((CudaBlas::new(stream.clone())?, DnHandle::new(stream.clone())?));
        Ok(Self { stream, kernels, handles, name: context.name()? })
    }

    fn handles(&self) -> Result<MutexGuard<'_, (CudaBlas, DnHandle)>> {
        self.stream.context().bind_to_thread()?;
        Ok(self.handles.lock().unwrap_or_else(PoisonError::into_inner))
    }

    pub fn free_bytes(&self) -> Result<usize> {
        // Freed memory returns to the card only once the stream has caught up.
        self.stream.synchronize()?;
        Ok(self.stream.context().mem_get_info()?.0)
    }

    pub fn zeros(&self, bytes: usize) -> Result<Memory> {
        let bytes = self.stream.alloc_zeros(bytes.max(1))?;
        let address = bytes.device_ptr(&self.stream).0;
        Ok(Memory { bytes, address })
    }

    pub fn clear(&self, memory: &mut Memory) -> Result {
        Ok(self.stream.memset_zeros(&mut memory.bytes)?)
    }

    pub fn write(&self, from: &[u8], to: &mut Memory) -> Result {
        Ok(self.stream.memcpy_htod(from, &mut to.bytes)?)
    }

    pub fn read(&self, from: &Memory, to: &mut [u8]) -> Result {
        self.stream.memcpy_dtoh(&from.bytes.slice(..to.len()), to)?;
        Ok(self.stream.synchronize()?)
    }

    pub fn read_matrix(&self, from: Span, to: MatMut<'_, f64>) -> Result {
        assert_eq!((to.shape(), to.row_stride()), ((from.rows, from.cols), 1));
        let (_bound, [m, n], stride) =
            (self.handles()?, from.shape(), to.col_stride().max(to.nrows() as isize) as i32);
        // SAFETY: `to` has that shape and those strides, and the call returns once it is written.
        Ok(unsafe {
            blas::cublasGetMatrix(m, n, 8, from.pointer().cast(), m, to.as_ptr_mut().cast(), stride)
        }
        .result()?)
    }

    /// Runs a function of `kernels.cu` on a `grid` of blocks of [`THREADS`] threads.
    pub fn launch(&self, name: &str, grid: [usize; 2], arguments: &[u64]) -> Result {
        if grid.contains(&0) {
            return Ok(());
        }
        let function = self.kernels.load_function(name)?;
        let mut launch = self.stream.launch_builder(&function);
        arguments.iter().for_each(|word| _ = launch.arg(word));
        let (grid_dim, block_dim) = ((grid[0] as u32, grid[1] as u32, 1), (THREADS as u32, 1, 1));
        // SAFETY: every parameter of every kernel is one word of 64 bits, and each kernel's one caller passes them all.
        unsafe { launch.launch(LaunchConfig { grid_dim, block_dim, shared_mem_bytes: 0 }) }?;
        Ok(())
    }

    /// `out = α a + β b`. `a` may be `out` itself.
    pub fn add(&self, out: Span, (alpha, a): (f64, Span), (beta, b): (f64, Op<Span>)) -> Result {
        let ([m, n], (op, b, shape), plain) = (out.shape(), operation(b), cublasOperation_t::CUBLAS_OP_N);
        assert_eq!([a.shape(), shape], [[m, n]; 2]);
        let (handles, ldb) = (self.handles()?, b.rows as i32);
        // SAFETY: the only pointers to the processor's memory are those to the two factors.
        let status = unsafe {
            blas::cublasDgeam(
                *handles.0.handle(),
                plain,
                op,
                m,
                n,
                &alpha,
                a.pointer(),
                m,
                &beta,
                b.pointer(),
                ldb,
                out.pointer(),
                m,
            )
        };
        Ok(status.result()?)
    }

    /// `out = a b + β out`, for `count` triples of matrices that each follow the last of their kind.
    pub fn multiply(&self, out: Span, beta: f64, a: Op<Span>, b: Op<Span>, count: usize) -> Result {
        let ((op_a, a, [m, k]), (op_b, b, [inner, n])) = (operation(a), operation(b));
        assert_eq!((k, [m, n]), (inner, out.shape()));
        let (handles, [lda, ldb]) = (self.handles()?, [a.rows as i32, b.rows as i32]);
        // SAFETY: the only pointers to the processor's memory are those to the two factors.
        let status = unsafe {
            blas::cublasDgemmStridedBatched(
                *handles.0.handle(),
                op_a,
                op_b,
                m,
                n,
                k,
                &1.0,
                a.pointer(),
                lda,
                a.size(),
                b.pointer(),
                ldb,
                b.size(),
                &beta,
                out.pointer(),
                m,
                out.size(),
                count as i32,
            )
        };
        Ok(status.result()?)
    }

    /// `columns ← L⁻¹ columns` for the lower triangle L of a matrix, or with Lᵀ.
    pub fn divide(&self, lower: Op<Span>, columns: Span) -> Result {
        let ((op, lower, shape), [n, count]) = (operation(lower), columns.shape());
        assert_eq!(shape, [n, n]);
        let (half, diagonal) =
            (blas::cublasFillMode_t::CUBLAS_FILL_MODE_LOWER, blas::cublasDiagType_t::CUBLAS_DIAG_NON_UNIT);
        let (handles, side) = (self.handles()?, blas::cublasSideMode_t::CUBLAS_SIDE_LEFT);
        let (handle, lower, columns) = (*handles.0.handle(), lower.pointer(), columns.pointer());
        // SAFETY: the only pointer to the processor's memory is that to the factor.
        let status = unsafe {
            match count {
                1 => blas::cublasDtrsv_v2(handle, half, op, diagonal, n, lower, n, columns, 1),
                _ => blas::cublasDtrsm_v2(
                    handle, side, half, op, diagonal, n, count, &1.0, lower, n, columns, n,
                ),
            }
        };
        Ok(status.result()?)
    }

    /// Overwrites the lower triangle with its Cholesky factor. False if a pivot is not positive.
    pub fn cholesky(&self, matrix: Span) -> Result<bool> {
        let (handles, n, values) = (self.handles()?, matrix.rows as i64, matrix.pointer().cast());
        let (half, double) =
            (solver::cublasFillMode_t::CUBLAS_FILL_MODE_LOWER, solver::cudaDataType::CUDA_R_64F);
        let (handle, mut on_card, mut on_host) = (handles.1.cu(), 0, 0);
        // SAFETY: it writes only the two sizes. Null stands for the default parameters.
        unsafe {
            solver::cusolverDnXpotrf_bufferSize(
                handle,
                null_mut(),
                half,
                n,
                double,
                values,
                n,
                double,
                &mut on_card,
                &mut on_host,
            )
        }
        .result()?;
        let (scratch, mut own_scratch, pivot) =
            (self.zeros(on_card)?, vec![0_u64; on_host.div_ceil(8)], self.zeros(4)?);
        // SAFETY: both workspaces have the sizes that it asked for, and live until the read below has waited for it.
        unsafe {
            solver::cusolverDnXpotrf(
                handle,
                null_mut(),
                half,
                n,
                double,
                values,
                n,
                double,
                scratch.address as _,
                on_card,
                own_scratch.as_mut_ptr().cast(),
                on_host,
                pivot.address as _,
            )
        }
        .result()?;
        let mut failed_pivot = [0; 4];
        self.read(&pivot, &mut failed_pivot)?;
        Ok(failed_pivot == [0; 4])
    }
}

/// The threads in a block of any kernel.
pub(crate) const THREADS: usize = 256;
