//! What the exact solvers are given, and what they do.

use faer::Mat;

use super::fourier::Fourier;
use super::substructuring::Substructuring;
use crate::error::Result;
use crate::mesh::Geometry;
use crate::space::Space;
use crate::space::simd::Real;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Method {
    /// For a mesh that repeats along one, two or three axes.
    Fourier,
    /// For any mesh.
    Substructuring,
}

/// A symmetric system on the shared nodes: positive definite, or quasi-definite with a continuous pressure.
pub struct System<'a> {
    pub space: &'a Space,
    /// A cell's unknowns, as `(shared node of the element, component)`.
    pub unknowns: Vec<(usize, usize)>,
    /// Right sides solved at once. They lie in the components that follow an unknown's own.
    pub columns: usize,
    /// Whether the solution is zero where the velocity is prescribed.
    pub fixes_walls: bool,
    /// A cell's matrix on its unknowns.
    pub matrix: &'a (dyn Fn(&Geometry) -> Mat<f64> + Sync),
}

impl System<'_> {
    pub fn is_fixed(&self, node: usize, component: usize) -> bool {
        self.fixes_walls && self.space.nodes.list[node].is_fixed(component)
    }
}

pub trait Direct<T>: Sync {
    /// Turns this rank's share of a load into the solution at all of its nodes, which is zero at the fixed ones.
    fn solve(&mut self, nodes: &mut [T]);
}

/// Factors in double precision, and keeps the factor in `T`.
pub fn factor<T: Real>(system: &System, method: Method) -> Result<Box<dyn Direct<T>>> {
    Ok(match method {
        Method::Fourier => Box::new(Fourier::new(system)?),
        Method::Substructuring => Box::new(Substructuring::new(system)?),
    })
}
