//! A distributed symmetric system in PETSc, solved by MUMPS or by hypre's algebraic multigrid.

use std::ffi::{CStr, c_int};
use std::ptr::null_mut;
use std::sync::{Mutex, MutexGuard};

use mpi::ffi;

use super::library::{Functions, Handle, start};
use crate::error::Result;
use crate::parallel::signals;

/// Beyond this many unknowns a definite system gets multigrid, whose cost grows only as they do.
const MOST_FACTORED: usize = 2_000_000;
const TOLERANCE: f64 = 1e-9;
const MOST_ITERATIONS: c_int = 500;

// Of PETSc's enumerations.
const MAT_SYMMETRIC: c_int = 1;
const INSERT_VALUES: c_int = 1;
const NORM_2: c_int = 1;
const KSP_NORM_UNPRECONDITIONED: c_int = 2;

/// This rank's share of a matrix. Entries may lie in any rank's rows, and those at one place are added.
#[derive(Default)]
pub struct Entries {
    pub rows: Vec<c_int>,
    pub columns: Vec<c_int>,
    pub values: Vec<f64>,
}

/// Every method, and dropping it, is collective.
pub struct LinearSolver {
    petsc: &'static Functions,
    matrix: Handle,
    krylov: Handle,
    /// The load, the solution and the residual.
    vectors: [Handle; 3],
}

// SAFETY: a shared reference gives no access to the handles.
unsafe impl Sync for LinearSolver {}

/// PETSc has global state, and a program may run simulations on several threads.
fn lock() -> MutexGuard<'static, ()> {
    static LOCK: Mutex<()> = Mutex::new(());
    LOCK.lock().unwrap_or_else(std::sync::PoisonError::into_inner)
}

/// Calls PETSc, and returns from the function if that fails.
macro_rules! call {
    ($petsc:expr, $($function:ident($($argument:expr),*));* $(;)?) => {$(
        $petsc.check(($petsc.$function)($($argument),*))?;
    )*};
}

impl LinearSolver {
    /// This rank has `own` of `all` rows, and the ranks' rows follow each other. The options of a system that is not
    /// definite have the prefix `viscous_`.
    pub fn new([own, all]: [usize; 2], entries: Entries, is_definite: bool) -> Result<Self> {
        let mut solver = Self { petsc: start()?, matrix: null_mut(), krylov: null_mut(), vectors: [null_mut(); 3] };
        let guard = lock();
        let built = signals::blocked(|| {
            solver.assemble([own as c_int, all as c_int], entries)?;
            solver.configure(is_definite, is_definite && all > MOST_FACTORED)
        });
        drop(guard);
        built.map(|()| solver)
    }

    fn assemble(&mut self, [own, all]: [c_int; 2], Entries { mut rows, mut columns, values }: Entries) -> Result<()> {
        let Self { petsc, matrix, vectors: [load, solution, residual], .. } = self;
        assert!(rows.len() == values.len() && columns.len() == values.len());
        // SAFETY: each handle is made before it is used, and the three lists have the length that PETSc is told.
        unsafe {
            call! { petsc,
                MatCreate(ffi::RSMPI_COMM_WORLD, matrix);
                MatSetSizes(*matrix, own, own, all, all);
                MatSetType(*matrix, c"aij".as_ptr());
                MatSetPreallocationCOO(*matrix, values.len() as isize, rows.as_mut_ptr(), columns.as_mut_ptr());
                MatSetValuesCOO(*matrix, values.as_ptr(), INSERT_VALUES);
                MatSetOption(*matrix, MAT_SYMMETRIC, 1);
                MatCreateVecs(*matrix, solution, load);
                VecDuplicate(*load, residual);
            }
        }
        Ok(())
    }

    /// Sets our defaults, and then the user's options.
    fn configure(&mut self, is_definite: bool, is_large: bool) -> Result<()> {
        let (Self { petsc, matrix, krylov, .. }, mut preconditioner) = (self, null_mut());
        // SAFETY: the matrix is assembled, each other handle is made before it is used, and the strings are constants.
        unsafe {
            let has = |package: &CStr| {
                let mut has = 0;
                (petsc.PetscHasExternalPackage)(package.as_ptr(), &mut has);
                has != 0
            };
            let kind = match (has(c"mumps") && !is_large, is_definite) {
                (true, _) => c"cholesky",
                (false, true) if has(c"hypre") => c"hypre",
                (false, true) => c"gamg",
                (false, false) => c"redundant",
            };
            call! { petsc,
                KSPCreate(ffi::RSMPI_COMM_WORLD, krylov);
                KSPSetOperators(*krylov, *matrix, *matrix);
                KSPSetOptionsPrefix(*krylov, if is_definite { c"" } else { c"viscous_" }.as_ptr());
                KSPSetType(*krylov, if is_definite { c"cg" } else { c"fgmres" }.as_ptr());
                KSPSetNormType(*krylov, KSP_NORM_UNPRECONDITIONED);
                KSPSetTolerances(*krylov, TOLERANCE, 0.0, 1e5, MOST_ITERATIONS);
                KSPGetPC(*krylov, &mut preconditioner);
                PCSetType(preconditioner, kind.as_ptr());
                PCFactorSetMatSolverType(preconditioner, c"mumps".as_ptr());
                KSPSetFromOptions(*krylov);
            }
        }
        Ok(())
    }

    /// Turns the load on this rank's rows into the solution. Returns whether the solver has converged.
    pub fn solve(&mut self, values: &mut [f64]) -> Result<bool> {
        let (Self { petsc, krylov, vectors: [load, solution, _], .. }, _guard) = (self, lock());
        let (mut array, mut reason) = (null_mut(), 0);
        // SAFETY: the handles are live, and each array has one number for each of this rank's rows, as `values` has.
        unsafe {
            call!(petsc, VecGetArray(*load, &mut array));
            values.iter().enumerate().for_each(|(row, &value)| array.add(row).write(value));
            call! { petsc,
                VecRestoreArray(*load, &mut array);
                KSPSolve(*krylov, *load, *solution);
                KSPGetConvergedReason(*krylov, &mut reason);
                VecGetArray(*solution, &mut array);
            }
            values.iter_mut().enumerate().for_each(|(row, value)| *value = array.add(row).read());
            call!(petsc, VecRestoreArray(*solution, &mut array));
        }
        Ok(reason > 0)
    }

    /// That of the last solve, over its load.
    pub fn residual(&mut self) -> Result<f64> {
        let (Self { petsc, matrix, vectors: [load, solution, residual], .. }, _guard) = (self, lock());
        let [mut left, mut given] = [0.0; 2];
        // SAFETY: the handles are live, and so are the two numbers.
        unsafe {
            call! { petsc,
                MatResidual(*matrix, *load, *solution, *residual);
                VecNorm(*residual, NORM_2, &mut left);
                VecNorm(*load, NORM_2, &mut given);
            }
        }
        Ok(left / given)
    }
}

impl Drop for LinearSolver {
    fn drop(&mut self) {
        let _guard = lock();
        // SAFETY: each handle is live or null, which PETSc skips, and none is used again.
        unsafe {
            (self.petsc.KSPDestroy)(&mut self.krylov);
            (self.petsc.MatDestroy)(&mut self.matrix);
            for vector in &mut self.vectors {
                (self.petsc.VecDestroy)(vector);
            }
        }
    }
}
