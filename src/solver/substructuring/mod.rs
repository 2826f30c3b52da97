//! Substructuring: an exact preconditioner for any mesh.
//!
//! Each rank factors the unknowns that it alone holds. What that leaves on the interfaces is merged up the tree of
//! METIS's bisections, and each unknown is eliminated as soon as all ranks that hold it have been merged.

mod interior;
mod tree;

use super::preconditioner::{Preconditioner, System};
use crate::error::Result;
use crate::parallel::profile::{self, Phase};
use crate::simd::Real;
use interior::Interior;
use tree::Tree;

struct Substructuring<T, Inside> {
    interior: Interior<Inside>,
    tree: Tree<T>,
}

/// With an interface, the interior stays in double precision. Its solution is multiplied by entries of the size of γ,
/// which would leave nothing of the digits of single precision.
pub fn substructuring<T: Real>(system: &System) -> Result<Box<dyn Preconditioner<T>>> {
    Ok(match system.space.comm.size {
        1 => Box::new(Substructuring::<T, T>::new(system)?),
        _ => Box::new(Substructuring::<T, f64>::new(system)?),
    })
}

impl<T: Real, Inside: Real> Substructuring<T, Inside> {
    fn new(system: &System) -> Result<Self> {
        let comm = system.space.comm;
        let (interior, interface) = comm.agree(Interior::new(system))?;
        Ok(Self { interior, tree: comm.agree(Tree::new(comm, interface, system.columns))? })
    }
}

impl<T: Real, Inside: Real> Preconditioner<T> for Substructuring<T, Inside> {
    fn is_exact(&self) -> bool {
        true
    }

    fn apply(&mut self, nodes: &mut [T]) {
        let bytes = self.interior.bytes() + self.tree.bytes();
        let _timer = profile::work(Phase::Factor, 4 * bytes / size_of::<T>(), bytes);
        self.interior.condense(nodes, self.tree.interface());
        self.tree.solve();
        self.interior.recover(self.tree.interface(), nodes);
    }
}
