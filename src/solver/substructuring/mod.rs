//! Substructuring: an exact preconditioner for any mesh.
//!
//! Each rank factors the unknowns that it alone holds. What that leaves on the interfaces is merged up the tree of
//! METIS's bisections, and each unknown is eliminated as soon as all ranks that hold it have been merged.

mod interior;
mod supernodal;
mod tree;

use super::preconditioner::Preconditioner;
use super::sparse::SparseSystem;
use crate::error::Result;
use crate::parallel::profile::{self, Phase};
use crate::simd::Real;
use crate::space::{Field, Space};
use interior::Interior;
use tree::Tree;

pub struct Substructuring<T> {
    interior: Interior<T>,
    tree: Tree<T>,
}

impl<T: Real> Substructuring<T> {
    pub fn new(system: &dyn SparseSystem) -> Result<Self> {
        let comm = system.space().comm;
        let (interior, interface) = comm.agree(Interior::new(system))?;
        Ok(Self { interior, tree: comm.agree(Tree::new(comm, interface, system.columns()))? })
    }

    /// Turns this rank's share of a load into values at its unknowns, and zeros in all other places.
    pub fn solve(&mut self, nodes: &mut [T]) {
        let bytes = self.interior.bytes() + self.tree.bytes();
        let _timer = profile::work(Phase::Factor, 2 * bytes / size_of::<T>(), bytes);
        self.interior.condense(nodes, self.tree.interface());
        self.tree.solve();
        self.interior.recover(self.tree.interface(), nodes);
    }
}

impl<T: Real> Preconditioner<T> for Substructuring<T> {
    fn is_exact(&self) -> bool {
        true
    }

    fn apply(&mut self, _: &Space, load: &mut Field<T>) {
        self.solve(load.nodes_mut());
    }
}
