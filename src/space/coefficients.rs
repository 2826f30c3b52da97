//! Bernstein coefficients on a pack of cells, one cell to a lane.

use crate::element::{MAX_LOWER, MAX_NODES, MAX_PIECE};
use crate::simd::{Simd, Vector};

/// Coefficients at all the nodes of a pack.
pub type Local<S> = [Vector<S>; MAX_NODES];
/// Bernstein coefficients on one piece.
pub type Polynomial<S> = [Vector<S>; MAX_PIECE];
/// `[coefficient][component]`: the gradient of each velocity component on one piece.
pub type Gradient<S> = [[Vector<S>; 3]; MAX_LOWER];
/// One cell's share of the load on one of its nodes. The fourth number pads it to a quad.
pub type Contribution<T> = [T; 4];

#[inline(always)]
pub fn curl<S: Simd>(s: S, g: &[Vector<S>; 3]) -> Vector<S> {
    [s.sub(g[2][1], g[1][2]), s.sub(g[0][2], g[2][0]), s.sub(g[1][0], g[0][1])]
}
