//! The interface of the preconditioners: the system that each is given, and what it does with a load.

use faer::Mat;

use crate::mesh::{Geometry, Point};
use crate::space::{Field, Form, OnScalar, Space};

/// What is prescribed where the solution is zero.
#[derive(Clone, Copy)]
pub enum Dirichlet {
    Nothing,
    Velocity,
    Scalar,
}

impl Dirichlet {
    /// The numbers at each node of a load.
    pub fn width(self) -> usize {
        if matches!(self, Self::Scalar) { Form::Scalar } else { Form::Full }.width()
    }
}

pub type CellMatrix<'a> = dyn Fn(&Geometry) -> Mat<f64> + Sync + 'a;

/// What is asked of a system's inverse. An exact one serves for all.
#[derive(Clone, Copy)]
pub enum Role {
    /// To precondition GMRES.
    Precondition,
    /// That, for a velocity whose divergence in each cell is given beside the load. The cells' pressures take its place.
    /// It is viscous if in a step momentum diffuses across cells.
    Constrained { is_viscous: bool },
    /// To solve, since the caller does not iterate.
    Solve { tolerance: f64 },
}

/// A symmetric system on the shared nodes: positive definite, or quasi-definite with a continuous pressure.
pub struct System<'a> {
    pub space: &'a Space,
    /// A cell's unknowns, as `(shared node of the element, component)`.
    pub unknowns: Vec<(usize, usize)>,
    /// Right sides solved at once. They lie in the components that follow an unknown's own.
    pub columns: usize,
    pub dirichlet: Dirichlet,
    pub role: Role,
    /// A cell's matrix on its unknowns.
    pub matrix: &'a CellMatrix<'a>,
}

impl System<'_> {
    pub fn is_fixed(&self, node: usize, component: usize) -> bool {
        match self.dirichlet {
            Dirichlet::Nothing => false,
            Dirichlet::Velocity => self.space.nodes.list[node].is_fixed(component),
            Dirichlet::Scalar => self.space.nodes.list[node].scalar.is_some(),
        }
    }

    /// The rows of a cell's constraints, on its unknowns: one, or none.
    pub fn divergence(&self, cell: &Geometry) -> Mat<f64> {
        let rows = usize::from(matches!(self.role, Role::Constrained { .. }));
        let all = self.space.element.matrices.divergence(cell);
        Mat::from_fn(rows, self.unknowns.len(), |q, j| all[(q, 3 * self.unknowns[j].0 + self.unknowns[j].1)])
    }

    /// The components that are fixed on a face of a patch.
    pub fn fixes(&self, patch: usize, normal: Point) -> [bool; 3] {
        match self.dirichlet {
            Dirichlet::Nothing => [false; 3],
            Dirichlet::Velocity => self.space.patches[patch].fixes(normal),
            Dirichlet::Scalar => [matches!(self.space.patches[patch].scalar, OnScalar::Value(_)); 3],
        }
    }
}

/// An inverse of a `System`, or an approximation of that.
pub trait Preconditioner<T>: Sync {
    /// Turns this rank's share of a load into values at all of its nodes, which are zero at the fixed ones.
    fn apply(&mut self, space: &Space, load: &mut Field<T>);

    /// Whether those solve the system. GMRES then leaves the system out of its products.
    fn is_exact(&self) -> bool {
        false
    }
}
