//! The solvers of the coarse problem: substructuring, or PETSc.

use crate::error::{Error, Result};
use crate::parallel::petsc::{self, Entries, LinearSolver};
use crate::parallel::{Comm, set_up, signals};
use crate::solver::flat_cells::unfit_for_two_levels;
use crate::solver::sparse::{Couplings, SparseSystem, Upper};
use crate::solver::substructuring::Substructuring;
use crate::space::NodeSums;
use crate::text;

/// Beyond this many cells and from this many ranks on, the fronts at the top of substructuring's tree take longer than
/// multigrid does.
const MANY_CELLS: usize = 1_000_000;
const MANY_RANKS: usize = 64;
/// The share of its load that a coarse solve may leave. That share of each correction stays as divergence.
const LOOSEST: f64 = 1e-7;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Coarse {
    Automatic,
    Builtin,
    Petsc,
}

pub trait CoarseSolver: Sync {
    /// Turns this rank's share of a load into values at all of its unknowns, and zeros in all other places.
    fn solve(&mut self, values: &mut [f64]);
}

impl CoarseSolver for Substructuring<f64> {
    fn solve(&mut self, values: &mut [f64]) {
        Substructuring::solve(self, values);
    }
}

impl Coarse {
    /// PETSc's version, if a mesh of so many cells gets that. It fails if PETSc is asked for, and any rank lacks it.
    pub fn petsc(self, comm: Comm, cells: usize) -> Result<Option<&'static str>> {
        match self {
            Self::Automatic if cells > MANY_CELLS && comm.size >= MANY_RANKS => Ok(comm.agree(petsc::version()).ok()),
            Self::Petsc => comm
                .agree(petsc::version())
                .map(Some)
                .map_err(|error| error.and("see docs/cluster.md, or set `solver.coarse = \"builtin\"`")),
            _ => Ok(None),
        }
    }

    /// Words on the solver that a mesh of so many cells gets on this machine.
    pub fn describe(self, cells: usize) -> Result<String> {
        const BUILTIN: &str = "the built-in coarse solver";
        let if_large = (self == Self::Automatic && cells > MANY_CELLS).then(petsc::version);
        Ok(match (self.petsc(Comm::ALONE, cells)?, if_large) {
            (Some(version), _) => format!("PETSc {version}"),
            (None, Some(Ok(version))) => format!("{BUILTIN}, or from {MANY_RANKS} ranks on PETSc {version}"),
            (None, Some(Err(error))) => format!("{BUILTIN} ({error})"),
            (None, None) => BUILTIN.to_owned(),
        })
    }

    pub(super) fn build(self, system: &dyn SparseSystem, is_definite: bool) -> Result<Box<dyn CoarseSolver>> {
        let (comm, cells) = (system.space().comm, system.space().cells);
        set_up::phase("factoring the coarse problem", None);
        Ok(match self.petsc(comm, cells)? {
            Some(_) => Box::new(comm.agree(Petsc::new(system, is_definite))?),
            None => Box::new(Substructuring::new(system).map_err(|error| unfit_for_two_levels(system.space(), error))?),
        })
    }
}

struct Petsc {
    comm: Comm,
    /// None if no rank has an unknown.
    solver: Option<LinearSolver>,
    columns: usize,
    /// Of this rank's unknowns. The first are its rows in PETSc, and the others are other ranks'.
    places: Vec<usize>,
    rows: usize,
    sums: NodeSums<1>,
    /// `[column][unknown]`.
    values: Vec<f64>,
    has_warned: bool,
}

/// Both triangles, with the unknowns' numbers among those of all ranks.
fn entries(matrix: Upper, numbers: &[f64]) -> Entries {
    let mut entries = Entries::default();
    for (j, range) in matrix.starts.windows(2).enumerate() {
        for (&i, &value) in matrix.rows[range[0]..range[1]].iter().zip(&matrix.values[range[0]..]) {
            for [row, column] in [[i, j], [j, i]].into_iter().take(1 + usize::from(i != j)) {
                entries.rows.push(numbers[row] as i32);
                entries.columns.push(numbers[column] as i32);
                entries.values.push(value);
            }
        }
    }
    entries
}

impl Petsc {
    fn new(system: &dyn SparseSystem, is_definite: bool) -> Result<Self> {
        let (comm, couplings) = (system.space().comm, Couplings::new(system));
        let mut places = couplings.places(0..couplings.neighbours.len());
        places.sort_by_key(|&place| !system.node(place).owned);
        let rows = places.partition_point(|&place| system.node(place).owned);
        let mut sums =
            NodeSums::new(comm, places.iter().map(|&place| (system.node(place), (place % system.width()) as u64)));

        let counts = comm.all_gather(rows);
        let (first, all) = (counts[..comm.rank].iter().sum::<usize>(), counts.iter().sum());
        let mut numbers: Vec<f64> =
            (0..places.len()).map(|i| if i < rows { (first + i) as f64 } else { 0.0 }).collect();
        sums.complete(numbers.as_chunks_mut().0);
        let matrix = Upper::new(system, couplings, &places);

        // The trial's load is that of a rough solution, so that each row counts whatever its units. It is as small as
        // a last correction can be, which an absolute tolerance would not solve for.
        let mut trial = vec![0.0; places.len()];
        for (j, range) in matrix.starts.windows(2).enumerate() {
            trial[j] = matrix.values[range[1] - 1] * numbers[j].cos() * 1e-30;
        }
        sums.complete(trial.as_chunks_mut().0);
        let solver = (all > 0).then(|| LinearSolver::new([rows, all], entries(matrix, &numbers), is_definite));
        let mut solver = comm.agree(solver.transpose())?;
        if let Some(solver) = &mut solver {
            comm.agree(signals::blocked(|| solver.solve(&mut trial[..rows])))?;
            let left = solver.residual()?;
            if left.is_nan() || left > LOOSEST {
                let fault = format!("PETSc leaves {left:.1e} of the coarse problem's load, and may leave {LOOSEST:e}");
                return Err(Error::input(fault).and("change `PETSC_OPTIONS`, or set `solver.coarse = \"builtin\"`"));
            }
        }
        let (columns, values) = (system.columns(), vec![0.0; system.columns() * places.len()]);
        Ok(Self { comm, solver, columns, places, rows, sums, values, has_warned: false })
    }
}

impl CoarseSolver for Petsc {
    fn solve(&mut self, values: &mut [f64]) {
        let Self { comm, solver, columns, places, rows, sums, values: solved, has_warned } = self;
        for column in 0..*columns {
            let own = &mut solved[column * places.len()..][..places.len()];
            own.iter_mut().zip(&*places).for_each(|(own, place)| *own = values[place + column]);
            sums.complete(own.as_chunks_mut().0);
            let has_failed = solver.as_mut().is_some_and(|solver| !matches!(solver.solve(&mut own[..*rows]), Ok(true)));
            if has_failed
                && comm.is_root()
                && values.iter().all(|value| value.is_finite())
                && !std::mem::replace(has_warned, true)
            {
                text::warn("PETSc has not solved a coarse problem, so `divergence` may grow; check `PETSC_OPTIONS`");
            }
            own[*rows..].fill(0.0);
            sums.complete(own.as_chunks_mut().0);
        }
        values.fill(0.0);
        for (column, solved) in solved.chunks(places.len().max(1)).enumerate() {
            solved.iter().zip(&*places).for_each(|(&solved, place)| values[place + column] = solved);
        }
    }
}
