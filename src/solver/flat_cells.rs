//! Cells that are too flat for the solvers.

use super::options::Method;
use crate::error::Error;
use crate::space::Space;
use crate::text;

/// Two levels can stall on a cell that is this many times as long as thick, but with convection a far likelier cause is
/// the step, up to the second. Beyond the third, round-off can stall any method, or spoil its result.
const POOR: f64 = 30.0;
const BAD: f64 = 1e3;
const DEGENERATE: f64 = 1e5;

pub fn warn_of_degenerate_cells(space: &Space) {
    let (ratio, words) = space.flattest_cell();
    if ratio >= DEGENERATE && space.comm.is_root() {
        text::warn(format!("round-off can spoil the results on cells this flat: {words}; improve the mesh there"));
    }
}

/// Adds the worst cell's place to a stall, if the cells must be its cause.
pub fn blame_cells(space: &Space, method: Method, has_convection: bool, error: Error) -> Error {
    let (ratio, words) = space.flattest_cell();
    let (least, remedy) = match method.is_exact() {
        true => (DEGENERATE, ""),
        false => (if has_convection { BAD } else { POOR }, ", or set `solver.method = \"substructuring\"`"),
    };
    if ratio < least {
        return error;
    }
    error.and(format_args!("the solver stalls on bad cells: {words}; improve the mesh there{remedy}")).with_cause()
}
