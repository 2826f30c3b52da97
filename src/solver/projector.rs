//! A mass matrix on the outer nodes of the cells, with none of them fixed.

use faer::Mat;

use super::direct::{self, Direct, Fixing, Method, System};
use crate::error::Result;
use crate::mesh::Geometry;
use crate::space::Space;

pub struct Projector(Box<dyn Direct<f64>>);

impl Projector {
    /// Every cell has the same `mass`. The first `columns` components of each node are projected.
    pub fn new(space: &Space, method: Method, mass: &Mat<f64>, columns: usize) -> Result<Self> {
        let (unknowns, matrix) =
            ((0..space.element.outer).map(|node| (node, 0)).collect(), |_: &Geometry| mass.clone());
        direct::factor(&System { space, unknowns, columns, fixing: Fixing::Nothing, matrix: &matrix }, method).map(Self)
    }

    /// Turns this rank's share of the moments into their projection. Other components are not kept.
    pub fn solve(&mut self, nodes: &mut [f64]) {
        self.0.solve(nodes);
    }
}
