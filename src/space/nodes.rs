//! The numbering of the nodes that cells share, with their ranks and boundary conditions.

use std::collections::HashMap;
use std::ops::Range;

use super::batch::{BATCH, CellBatch, Row};
use crate::element::Element;
use crate::mesh::{Domain, Face, Key, Mesh, Point, axis_of};

const IDS_PER_CELL: u64 = 64;

/// What holds on a patch of the boundary.
#[derive(Clone, Copy, Debug)]
pub struct Patch {
    /// The number of the prescribed velocity, of which the lowest wins where patches meet; none at an outflow
    /// or where the fluid slips. Walls have the number zero.
    pub velocity: Option<usize>,
    /// Whether only the normal velocity vanishes. Each face is then normal to an axis.
    pub slips: bool,
    /// Whether the fluid sticks to it and does not pass it.
    pub is_wall: bool,
    /// Whether the force on it is measured.
    pub body: bool,
    pub scalar: OnScalar,
    /// The boundary that it is a part of, as the outputs number them.
    pub boundary: usize,
}

/// What a patch does to the scalar, with the number of its data. Of two values, the lower number wins.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum OnScalar {
    Insulated,
    Value(usize),
    Flux(usize),
    /// A value that holds only for the fluid that enters.
    Entering(usize),
}

impl Patch {
    pub fn is_outflow(&self) -> bool {
        self.velocity.is_none() && !self.slips
    }

    /// Whether it is anything but a wall at rest or one where the fluid slips.
    pub fn may_be_crossed(&self) -> bool {
        self.velocity != Some(0) && !self.slips
    }

    /// The components of the velocity that are no unknowns on a face with this normal.
    pub fn fixes(&self, normal: Point) -> [bool; 3] {
        [0, 1, 2].map(|c| self.velocity.is_some() || (self.slips && axis_of(normal) == Some(c)))
    }
}

#[derive(Clone, Debug, Default)]
pub struct Node {
    /// The same on every rank and for any partition.
    pub id: u64,
    /// Of the first of its periodic copies.
    pub position: Point,
    /// The lowest and the highest rank that holds it.
    pub ranks: [u32; 2],
    /// Whether this is the one rank that counts it in sums.
    pub owned: bool,
    /// The prescribed velocity, if any.
    pub fixed: Option<usize>,
    /// The number of the scalar's prescribed value, if any.
    pub scalar: Option<usize>,
    /// The components that vanish on a face where the fluid slips.
    pub slips: [bool; 3],
    /// Whether faces with different prescribed velocities meet at it.
    pub contested: bool,
    pub region: u8,
    pub on_body: bool,
    /// `∫ φ n` over the faces with a prescribed velocity.
    pub normal: Point,
}

impl Node {
    pub fn is_fixed(&self, component: usize) -> bool {
        self.fixed.is_some() || self.slips[component]
    }

    /// A vector without what would cross a face where the fluid slips.
    pub fn without_slip(&self, vector: Point) -> Point {
        [0, 1, 2].map(|c| if self.slips[c] { 0.0 } else { vector[c] })
    }
}

pub struct Nodes {
    /// Velocity nodes, then pressure nodes.
    pub list: Vec<Node>,
    pub velocities: usize,
    /// `[batch][shared node of the element][lane]`.
    pub of_batches: Vec<Row<u32>>,
}

/// The key of a cell's shared node, and the periodic shift of this copy of it.
pub fn node_key(mesh: &Mesh, element: &Element, cell: usize, node: usize) -> ((Key, bool), [i8; 3]) {
    let counts = element.shared[node];
    let (key, shift) = mesh.key((0..4).flat_map(|v| std::iter::repeat_n(mesh.cells[cell][v], counts[v])));
    ((key, node >= element.outer), shift)
}

/// Gives this rank's nodes their numbers, and then finds out what the whole mesh says of each.
struct NodeNumbering<'a> {
    domain: &'a Domain,
    element: &'a Element,
    numbers: HashMap<(Key, bool), u32>,
}

impl<'a> NodeNumbering<'a> {
    /// With `Nodes::of_batches`, and the number of velocity nodes.
    fn new(domain: &'a Domain, element: &'a Element, batches: &[CellBatch]) -> (Self, Vec<Row<u32>>, usize) {
        let (mut numbering, shared) = (Self { domain, element, numbers: HashMap::new() }, element.shared.len());
        let mut of_batches = vec![[0; BATCH]; batches.len() * shared];
        let velocities = numbering.number(batches, 0..element.outer, &mut of_batches);
        numbering.number(batches, element.outer..shared, &mut of_batches);
        (numbering, of_batches, velocities)
    }

    /// Numbers some of each cell's nodes, and returns how many nodes there are then.
    fn number(&mut self, batches: &[CellBatch], locals: Range<usize>, of_batches: &mut [Row<u32>]) -> usize {
        for (batch, rows) in batches.iter().zip(of_batches.chunks_mut(self.element.shared.len())) {
            for local in locals.clone() {
                rows[local] = batch.cells.map(|cell| {
                    let (key, _) = node_key(&self.domain.mesh, self.element, cell as usize, local);
                    let next = self.numbers.len() as u32;
                    *self.numbers.entry(key).or_insert(next)
                });
            }
        }
        self.numbers.len()
    }

    /// All that a node has from the cells around it. `cells` are in the mesh's order.
    fn identify(&self, cells: impl Iterator<Item = usize>, parts: &[i32], regions: &[u8], rank: usize) -> Vec<Node> {
        let (mesh, element) = (&self.domain.mesh, self.element);
        let mut list = vec![Node { id: u64::MAX, ranks: [u32::MAX, 0], ..Node::default() }; self.numbers.len()];
        for cell in cells {
            let (part, geometry) = (parts[cell] as u32, self.domain.geometry(cell));
            for local in 0..element.shared.len() {
                let (key, shift) = node_key(mesh, element, cell, local);
                let Some(node) = self.numbers.get(&key).map(|&number| &mut list[number as usize]) else { continue };
                node.ranks = [node.ranks[0].min(part), node.ranks[1].max(part)];
                if node.id == u64::MAX {
                    (node.id, node.owned) = (Nodes::id(cell as u32, local), part as usize == rank);
                    node.region = regions[cell];
                    let here = geometry.position(mesh.corners(cell)[0], *element.nodes.get(local).unwrap_or(&[0.0; 4]));
                    let back = |a: usize| (0..3).map(|p| f64::from(shift[p]) * mesh.periods[p][a]).sum::<f64>();
                    node.position = [0, 1, 2].map(|a| here[a] - back(a));
                }
            }
        }
        list
    }

    /// Adds what a node has from the faces of the boundary around it.
    fn constrain<'f>(&self, faces: impl Iterator<Item = &'f Face>, patches: &[Patch], list: &mut [Node]) {
        let (mesh, element) = (&self.domain.mesh, self.element);
        for face in faces {
            let (cell, side, patch) = (face.cell as usize, usize::from(face.side), patches[face.patch as usize]);
            let normal = self.domain.geometry(cell).face_normal(side).map(|x| x / element.on_face(side).count() as f64);
            let keys = element.on_face(side).map(|local| node_key(mesh, element, cell, local).0);
            for number in keys.filter_map(|key| self.numbers.get(&key)).map(|&number| number as usize) {
                let node = &mut list[number];
                node.on_body |= patch.body;
                if let OnScalar::Value(value) = patch.scalar {
                    node.scalar = Some(node.scalar.map_or(value, |other| other.min(value)));
                }
                let Some(velocity) = patch.velocity else {
                    node.slips = [0, 1, 2].map(|c| node.slips[c] || patch.fixes(normal)[c]);
                    continue;
                };
                node.contested |= node.fixed.is_some_and(|other| other != velocity);
                node.fixed = Some(node.fixed.map_or(velocity, |other| other.min(velocity)));
                node.normal = [0, 1, 2].map(|a| node.normal[a] + f64::from(!face.inner) * normal[a]);
            }
        }
        list.iter_mut().for_each(|node| node.normal = node.without_slip(node.normal));
    }
}

impl Nodes {
    /// Needs no messages, since every rank knows the macro mesh and the rank of each cell.
    pub fn new(
        domain: &Domain,
        element: &Element,
        patches: &[Patch],
        batches: &[CellBatch],
        (parts, regions): (&[i32], &[u8]),
        rank: usize,
    ) -> Self {
        let (mesh, (survey, of_batches, velocities)) = (&domain.mesh, NodeNumbering::new(domain, element, batches));
        let touches = mesh.touching(batches.iter().flat_map(|batch| batch.cells).map(|cell| cell as usize));
        let mut list = survey.identify((0..mesh.cells.len()).filter(|&cell| touches(cell)), parts, regions, rank);
        survey.constrain(mesh.boundary.iter().filter(|face| touches(face.cell as usize)), patches, &mut list);
        Self { list, velocities, of_batches }
    }

    /// For patches whose prescribed velocities have other numbers than before.
    pub(super) fn renumber_velocities(
        &mut self,
        domain: &Domain,
        element: &Element,
        patches: &[Patch],
        batches: &[CellBatch],
    ) {
        self.list.iter_mut().for_each(|node| (node.fixed, node.contested, node.normal) = (None, false, [0.0; 3]));
        NodeNumbering::new(domain, element, batches).0.constrain(domain.mesh.boundary.iter(), patches, &mut self.list);
    }

    /// The identity of a cell's node. A shared node takes that of the first cell that has it.
    pub fn id(cell: u32, local: usize) -> u64 {
        IDS_PER_CELL * u64::from(cell) + local as u64
    }

    /// The inverse of `id`.
    pub fn cell_and_node(id: u64) -> (usize, usize) {
        ((id / IDS_PER_CELL) as usize, (id % IDS_PER_CELL) as usize)
    }

    /// `[cell][shared node of the element]`, for any cells of a mesh.
    pub fn ids_of(mesh: &Mesh, element: &Element, cells: &[usize]) -> Vec<u64> {
        let (touches, mut ids) = (mesh.touching(cells.iter().copied()), HashMap::new());
        let nodes = |cell: usize| (0..element.shared.len()).map(move |local| (cell, local));
        for (cell, local) in (0..mesh.cells.len()).filter(|&cell| touches(cell)).flat_map(nodes) {
            ids.entry(node_key(mesh, element, cell, local).0).or_insert(Self::id(cell as u32, local));
        }
        let id = |(cell, local)| ids[&node_key(mesh, element, cell, local).0];
        cells.iter().copied().flat_map(nodes).map(id).collect()
    }
}
