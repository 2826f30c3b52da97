//! Whether the cells are why a solve has stalled.

use super::options::Method;
use crate::error::Error;
use crate::space::Space;

/// Two levels can stall on a cell that is this many times as long as thick, but with convection a far likelier cause is
/// the step, up to the second. Beyond the third, round-off can stall any method.
const POOR: f64 = 30.0;
const BAD: f64 = 1e3;
const DEGENERATE: f64 = 1e6;

/// Adds that cause to the failure, with the worst cell's place.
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
