//! The exact solver for any mesh.
//!
//! Each rank factors the unknowns that it alone holds. What that leaves on the interfaces is merged up the tree of
//! METIS's bisections, and each unknown is eliminated as soon as all ranks that hold it have been merged.

mod interior;
mod tree;

use super::direct::{Direct, System};
use crate::error::Result;
use crate::parallel::profile::{self, Phase};
use crate::space::simd::Lanes;
use interior::Interior;
use tree::Tree;

pub struct Substructuring {
    interior: Interior,
    tree: Tree,
}

impl Substructuring {
    pub fn new(system: &System) -> Result<Self> {
        let comm = system.space.comm;
        let (interior, interface) = comm.agree(Interior::new(system))?;
        Ok(Self { interior, tree: comm.agree(Tree::new(comm, interface, system.columns))? })
    }
}

impl Direct for Substructuring {
    fn solve(&mut self, nodes: &mut [Lanes]) {
        let bytes = self.interior.bytes() + self.tree.bytes();
        let _timer = profile::work(Phase::Factor, bytes / 2, bytes);
        let nodes = bytemuck::cast_slice_mut(nodes);
        self.interior.condense(nodes, self.tree.interface());
        self.tree.solve();
        self.interior.recover(self.tree.interface(), nodes);
    }
}
