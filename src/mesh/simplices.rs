//! The macro mesh: triangles or tetrahedra, their boundary, and which vertices periodicity joins.

use std::collections::HashMap;

use itertools::Itertools;

/// A position or a vector. In two dimensions the third entry is zero.
pub type Point = [f64; 3];

pub fn centroid(corners: &[Point]) -> Point {
    [0, 1, 2].map(|a| corners.iter().map(|corner| corner[a]).sum::<f64>() / corners.len() as f64)
}

/// The most macro cells that a mesh may have.
pub const MAX_CELLS: usize = 100_000_000;

/// A vertex as a periodic copy of another: `point = points[master] + Σ shift[a] periods[a]`.
/// A vertex that copies none is its own master, with no shift. Shifts are never negative.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Image {
    pub master: u32,
    pub shift: [i8; 3],
}

/// A face on the boundary. Periodic faces are not on the boundary, and a named face inside the mesh is on it twice.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Face {
    pub cell: u32,
    /// The cell's vertex that the face lies opposite to.
    pub side: u8,
    /// Index into `Mesh::patches`.
    pub patch: u32,
    /// Whether another cell lies behind it. A patch has only such faces, or none.
    pub inner: bool,
}

impl Face {
    /// For messages and files.
    pub fn numbers(&self) -> [u32; 4] {
        [self.cell, self.side.into(), self.patch, self.inner.into()]
    }

    pub fn of_numbers([cell, side, patch, inner]: [u32; 4]) -> Self {
        Self { cell, side: side as u8, patch, inner: inner == 1 }
    }
}

/// A group of faces that a file names, and that is no part of the boundary.
#[derive(Clone, Debug)]
pub struct AbsentGroup {
    pub name: String,
    /// Why, and what to do.
    pub cause: &'static str,
    /// Whether the file has lost the groups of all its faces.
    pub is_lost: bool,
}

impl AbsentGroup {
    pub const PERIODIC: &str = "that side is periodic";
}

#[derive(Clone, Debug, Default)]
pub struct Curvature {
    /// By the vertices of each edge that is not straight, the lower first: from its middle to that of the true edge.
    pub bows: HashMap<[u32; 2], Point>,
    /// How far each vertex has moved from where the file has it. Empty unless the mesh follows its walls.
    pub shifts: Vec<Point>,
}

/// The macro mesh. Cells may have either orientation.
#[derive(Clone, Debug, Default)]
pub struct Mesh {
    pub dim: usize,
    pub points: Vec<Point>,
    /// One for each point.
    pub images: Vec<Image>,
    /// The translations of periodicity; unused ones are zero.
    pub periods: [Point; 3],
    /// `dim + 1` vertices each; a triangle's fourth entry is unused.
    pub cells: Vec<[u32; 4]>,
    pub boundary: Vec<Face>,
    /// For each patch of the boundary, every name that it answers to. A patch in no group has none.
    pub patches: Vec<Vec<String>>,
    pub absent: Vec<AbsentGroup>,
    /// Whether its file puts anything in a group, and so holds only what is in one.
    pub has_groups: bool,
    /// That of an extrusion is its section's.
    pub curvature: Curvature,
    pub extrusion: Option<Box<Extrusion>>,
}

/// How an extruded mesh repeats. Its cells are those of the first layer, again and again.
#[derive(Clone, Debug)]
pub struct Extrusion {
    pub axis: usize,
    pub range: [f64; 2],
    pub layers: usize,
    pub is_staggered: bool,
    /// Whether the model is the same in all layers.
    pub is_alike: bool,
    /// The first layer, as a periodic mesh of its own.
    pub layer: Mesh,
    /// The triangles that were extruded.
    pub section: Mesh,
}

/// What identifies a face or a node, whichever cell and periodic side it is seen from.
pub type Key = [Image; 3];

/// A face as one of its cells sees it.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct CellFace {
    pub key: Key,
    pub cell: u32,
    pub side: u8,
}

/// Those that lead to a mesh's neighbouring periodic copies, after the one that leads nowhere.
pub(super) fn translations(periods: [Point; 3]) -> Vec<Point> {
    periods.into_iter().filter(|&period| period != [0.0; 3]).fold(vec![[0.0; 3]], |known, period| {
        let copies = |shift: Point| [0.0, 1.0, -1.0].map(|times| [0, 1, 2].map(|a| shift[a] - times * period[a]));
        known.into_iter().flat_map(copies).collect()
    })
}

impl Mesh {
    /// The corners of a cell.
    pub fn corners(&self, cell: usize) -> [Point; 4] {
        std::array::from_fn(|v| if v <= self.dim { self.points[self.cells[cell][v] as usize] } else { [0.0; 3] })
    }

    /// Keeps the boundary faces that `keep` picks by their patch.
    pub fn retain_patches(&mut self, keep: &dyn Fn(usize) -> bool) {
        self.boundary.retain(|face| keep(face.patch as usize));
        self.extrusion.iter_mut().for_each(|extrusion| extrusion.layer.retain_patches(keep));
    }

    /// The key of up to three vertices, and the periodic shift that was taken off them.
    ///
    /// Masters alone would not do: with one or two cells along a periodic side, different edges join the same two.
    pub fn key(&self, vertices: impl Iterator<Item = u32>) -> (Key, [i8; 3]) {
        let mut key = [Image { master: u32::MAX, shift: [0; 3] }; 3];
        let mut count = 0;
        for vertex in vertices {
            key[count] = self.images[vertex as usize];
            count += 1;
        }
        let used = &mut key[..count];
        let common = [0, 1, 2].map(|a| used.iter().map(|image| image.shift[a]).min().unwrap_or(0));
        for image in used.iter_mut() {
            image.shift = [0, 1, 2].map(|a| image.shift[a] - common[a]);
        }
        used.sort_unstable();
        (key, common)
    }

    /// The vertices of the face opposite a cell's vertex `side`.
    pub fn face_vertices(&self, cell: usize, side: usize) -> impl Iterator<Item = u32> {
        (0..=self.dim).filter(move |&v| v != side).map(move |v| self.cells[cell][v])
    }

    /// An edge's third corner repeats its second.
    pub fn face_corners(&self, face: &Face) -> [Point; 3] {
        let (corners, side) = (self.corners(face.cell as usize), usize::from(face.side));
        [0, 1, self.dim - 1].map(|v| corners[v + usize::from(v >= side)])
    }

    pub fn face_centre(&self, face: &Face) -> Point {
        centroid(&self.face_corners(face)[..self.dim])
    }

    /// Outward, and as long as the face is large.
    pub fn face_normal(&self, face: &Face) -> Point {
        self.geometry(face.cell as usize).face_normal(face.side.into())
    }

    /// Every face of every cell, sorted so that the two sides of a face are adjacent.
    pub fn faces(&self) -> Vec<CellFace> {
        let key = |cell, side| self.key(self.face_vertices(cell, side)).0;
        let face = |(cell, side)| CellFace { key: key(cell, side), cell: cell as u32, side: side as u8 };
        itertools::iproduct!(0..self.cells.len(), 0..=self.dim).map(face).sorted_unstable().collect()
    }
}
