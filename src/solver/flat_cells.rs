//! What flat cells do to the solvers.

use crate::error::Error;
use crate::mesh::Geometry;
use crate::space::Space;
use crate::text;

/// Two levels can stall beyond this condition number.
pub const ILL_CONDITIONED: f64 = 100.0;
/// They can on a cell that is this many times as long as thick too, but up to the second a long step is likelier.
const POOR: f64 = 15.0;
const FLAT: f64 = 1e3;
/// Beyond this many times, round-off can stall any method, or spoil its result.
const DEGENERATE: f64 = 1e5;

const OTHER_METHOD: &str = ", or set `solver.method = \"substructuring\"`";

/// Roughly the condition number of `mass M + diffusion K` under two levels, in a cell with these extents. What varies
/// along flat cells is too fine for the coarse space, and a star finds it as stiff as what varies across them.
pub fn condition_number([mass, diffusion]: [f64; 2], [height, length]: [f64; 2]) -> f64 {
    ((mass + 3.0 * diffusion / height.powi(2)) / (mass + 10.0 * diffusion / length.powi(2))).max(1.0)
}

/// The largest in the mesh, or one for an exact method. An error can be that many times its preconditioned residual.
pub fn worst_condition(space: &Space, is_exact: bool, terms: impl Fn(&Geometry) -> [f64; 2]) -> f64 {
    if is_exact {
        return 1.0;
    }
    let of_cell = |cell: &Geometry| condition_number(terms(cell), [cell.least_height(), cell.diameter()]);
    space.comm.max(space.shapes.iter().map(of_cell).fold(1.0, f64::max))
}

pub fn warn_of_degenerate_cells(space: &Space) {
    let (ratio, words) = space.flattest_cell();
    if ratio >= DEGENERATE && space.comm.is_root() {
        text::warn(format!("round-off can spoil the results: {words}; improve the mesh there"));
    }
}

/// Adds the worst cell's place to a stall, if the cells must be its cause. `may_be_step` says that convection could be.
pub fn blame_cells(space: &Space, is_exact: bool, may_be_step: bool, error: Error) -> Error {
    let (ratio, words) = space.flattest_cell();
    let inexact = if may_be_step { FLAT } else { POOR };
    let (flat, remedy) = if is_exact { (DEGENERATE, "") } else { (inexact, OTHER_METHOD) };
    if ratio < flat {
        return error;
    }
    error.and(format_args!("the solver stalls on bad cells: {words}; improve the mesh there{remedy}")).with_cause()
}

/// Likewise for a failure of two levels that has no other cause.
pub fn unfit_for_two_levels(space: &Space, error: Error) -> Error {
    error.and(format_args!("{}; improve the mesh there{OTHER_METHOD}", space.flattest_cell().1))
}
