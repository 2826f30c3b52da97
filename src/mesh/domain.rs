//! The computational domain: a mesh, with the grid that it was cut from and the model's length scales.

use super::geometry::{Geometry, Scales};
use super::grid::Grid;
use super::simplices::{Mesh, Point};
use super::staggered::Stagger;

/// A mesh, with the grid that it was cut from if it is a box.
pub struct Domain {
    pub mesh: Mesh,
    pub grid: Option<Grid>,
    pub scales: Option<ScaleField>,
}

/// The scales of a cell with a given centre.
pub type ScaleField = std::sync::Arc<dyn Fn(&Geometry, Point) -> Scales + Send + Sync>;

impl Domain {
    /// A cell's geometry with its scales.
    pub fn shape(&self, cell: usize) -> Geometry {
        let geometry = self.geometry(cell);
        let scales = self.scales.as_ref().map(|scales| scales(&geometry, geometry.centre(self.mesh.corners(cell)[0])));
        Geometry { scales: scales.unwrap_or_default(), ..geometry }
    }

    /// Equal cells of a box get the same geometry to the last bit, so that they can share matrices.
    pub fn geometry(&self, cell: usize) -> Geometry {
        match &self.grid {
            Some(grid) => grid.geometry(cell),
            None => self.mesh.geometry(cell),
        }
    }

    pub fn stagger(&self) -> Option<Stagger> {
        self.grid.as_ref().map_or_else(|| self.mesh.stagger(), Grid::stagger)
    }

    /// The shortest side of the bounding box.
    pub fn length(&self) -> f64 {
        self.mesh.extents().fold(f64::MAX, f64::min)
    }

    /// Tells this mesh from others, with its cells in this order.
    pub fn fingerprint(&self) -> u64 {
        let mut hash = xxhash_rust::xxh3::Xxh3::new();
        // Single precision, because libraries differ in the last bit of a cosine.
        self.mesh.points.iter().flatten().for_each(|&x| hash.update(&(x as f32).to_le_bytes()));
        self.mesh.cells.iter().flat_map(|cell| &cell[..=self.mesh.dim]).for_each(|v| hash.update(&v.to_le_bytes()));
        // A box's sides are settings of its case, and a file's are not.
        if self.grid.is_none() {
            self.mesh.images.iter().for_each(|image| hash.update(&image.master.to_le_bytes()));
            for face in self.mesh.boundary.iter().filter(|face| !face.inner) {
                hash.update(&face.cell.to_le_bytes());
                self.mesh.patches[face.patch as usize].iter().for_each(|name| hash.update(name.as_bytes()));
            }
        }
        hash.digest()
    }
}
