//! What the exact solvers are given, and what they do.

use faer::Mat;

use super::fourier::Fourier;
use super::substructuring::Substructuring;
use crate::error::Result;
use crate::mesh::{Geometry, Point};
use crate::space::simd::Real;
use crate::space::{Form, OnScalar, Space};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Method {
    /// For a mesh that repeats along one, two or three axes.
    Fourier,
    /// For any mesh.
    Substructuring,
}

/// What is prescribed where the solution is zero.
#[derive(Clone, Copy)]
pub enum Fixing {
    Nothing,
    Velocity,
    Scalar,
}

/// A symmetric system on the shared nodes: positive definite, or quasi-definite with a continuous pressure.
pub struct System<'a> {
    pub space: &'a Space,
    /// A cell's unknowns, as `(shared node of the element, component)`.
    pub unknowns: Vec<(usize, usize)>,
    /// Right sides solved at once. They lie in the components that follow an unknown's own.
    pub columns: usize,
    pub fixing: Fixing,
    /// A cell's matrix on its unknowns.
    pub matrix: &'a (dyn Fn(&Geometry) -> Mat<f64> + Sync),
}

impl System<'_> {
    /// The numbers at each node of a load.
    pub fn width(&self) -> usize {
        if matches!(self.fixing, Fixing::Scalar) { Form::Scalar } else { Form::Full }.width()
    }

    pub fn is_fixed(&self, node: usize, component: usize) -> bool {
        match self.fixing {
            Fixing::Nothing => false,
            Fixing::Velocity => self.space.nodes.list[node].is_fixed(component),
            Fixing::Scalar => self.space.nodes.list[node].scalar.is_some(),
        }
    }

    /// The components that are fixed on a face of a patch.
    pub fn fixes(&self, patch: usize, normal: Point) -> [bool; 3] {
        match self.fixing {
            Fixing::Nothing => [false; 3],
            Fixing::Velocity => self.space.patches[patch].fixes(normal),
            Fixing::Scalar => [matches!(self.space.patches[patch].scalar, OnScalar::Value(_)); 3],
        }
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
