//! The nodes, elements, groups and periodic links of an MSH file of any version.

use std::collections::HashMap;

use super::cursor::Cursor;
use crate::error::{Error, Result};
use crate::mesh::curvature::STRAIGHT;
use crate::mesh::geometry::{cross, dot, minus, moved, norm};
use crate::mesh::simplices::Point;

/// A type of element.
#[derive(Clone, Copy)]
pub struct ElementType {
    name: &'static str,
    pub dim: usize,
    corners: usize,
    nodes: usize,
    /// Those between the corners of each edge, if it is a cell.
    on_edge: usize,
}

/// For each shape: its name, dimension and corners, and Gmsh's type numbers with their node counts.
type ShapeFamily = (&'static str, usize, usize, &'static [(i32, usize)]);
const SHAPES: [ShapeFamily; 8] = [
    ("point", 0, 1, &[(15, 1)]),
    ("line", 1, 2, &[(1, 2), (8, 3), (26, 4), (27, 5), (28, 6)]),
    ("triangle", 2, 3, &[(2, 3), (9, 6), (20, 9), (21, 10), (22, 12), (23, 15), (24, 15), (25, 21)]),
    ("quadrangle", 2, 4, &[(3, 4), (10, 9), (16, 8), (36, 16), (37, 25), (38, 36)]),
    ("tetrahedron", 3, 4, &[(4, 4), (11, 10), (29, 20), (30, 35), (31, 56), (32, 22), (33, 28), (137, 16)]),
    ("hexahedron", 3, 8, &[(5, 8), (12, 27), (17, 20), (92, 64), (93, 125), (94, 216)]),
    ("prism", 3, 6, &[(6, 6), (13, 18), (18, 15)]),
    ("pyramid", 3, 5, &[(7, 5), (14, 14), (19, 13)]),
];

/// The edges of a tetrahedron, in the order of their nodes. The first three are those of a triangle.
const EDGES: [[usize; 2]; 6] = [[0, 1], [1, 2], [2, 0], [3, 0], [3, 2], [3, 1]];

impl ElementType {
    pub fn read(cursor: &mut Cursor) -> Result<Self> {
        let code = cursor.int("an element type")?;
        let on_edge = match code {
            9 | 11 => 1,
            20 | 21 | 29 | 137 => 2,
            22 | 23 | 30 | 32 => 3,
            24 | 25 | 31 | 33 => 4,
            _ => 0,
        };
        let find = |&(name, dim, corners, types): &ShapeFamily| {
            types.iter().find(|entry| entry.0 == code).map(|&(_, nodes)| Self { name, dim, corners, nodes, on_edge })
        };
        SHAPES.iter().find_map(find).ok_or_else(|| {
            cursor.error(format!("element type {code} is not supported; use triangles or tetrahedra of first order"))
        })
    }
}

/// What an element is part of. Zero stands for none.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Label {
    /// The curve, surface or volume of the geometry.
    pub entity: i32,
    /// Version 2 writes an element once for each of its groups; version 4 gives the groups of its entity.
    pub group: u32,
}

/// A simplex.
pub struct Simplex {
    pub number: u64,
    /// Indices into `Contents::points`; unused ones are `u32::MAX`.
    pub corners: [u32; 4],
    pub label: Label,
}

/// An entity whose mesh is a copy of another's.
pub struct Link {
    pub dim: usize,
    /// The copy and its master.
    pub entities: [i32; 2],
    /// The 4 × 4 matrix, by rows, that takes the master to the copy.
    pub affine: Option<[f64; 16]>,
    /// Indices into `Contents::points`: a copy and its master.
    pub pairs: Vec<[u32; 2]>,
}

#[derive(Default)]
pub struct Contents {
    pub points: Vec<Point>,
    /// The file's number for each point.
    pub numbers: Vec<u64>,
    indices: HashMap<u64, u32>,
    /// By dimension.
    pub elements: [Vec<Simplex>; 4],
    /// By dimension and group.
    pub names: HashMap<(usize, u32), String>,
    /// By dimension and entity.
    pub groups: HashMap<(usize, i32), Vec<u32>>,
    /// For the pieces of a partitioned mesh, by dimension and entity: the entity that each was cut from.
    pub parents: HashMap<(usize, i32), i32>,
    pub links: Vec<Link>,
    /// As `Curvature::bows`, by indices into `points`.
    pub bows: HashMap<[u32; 2], Point>,
    /// The first element of the highest dimension that is no simplex: the hexahedron, rather than its face.
    pub unsupported: Option<(usize, Error)>,
}

impl Contents {
    /// Reads a node's coordinates, and skips its `parameters` on the geometry.
    pub fn read_node(&mut self, cursor: &mut Cursor, number: u64, parameters: usize) -> Result<()> {
        let point: Point = cursor.reals("a coordinate")?;
        if !point.iter().all(|x| x.is_finite()) {
            return Err(cursor.damaged(format!("node {number} has a coordinate that is not finite")));
        }
        if self.indices.insert(number, self.points.len() as u32).is_some() {
            return Err(cursor.damaged(format!("node {number} is defined twice")));
        }
        self.points.push(point);
        self.numbers.push(number);
        for _ in 0..parameters {
            cursor.real("a parametric coordinate")?;
        }
        cursor.end_record()
    }

    /// Reads an element's nodes.
    pub fn read_element(&mut self, cursor: &mut Cursor, number: u64, kind: ElementType, label: Label) -> Result<()> {
        let (edges, mut nodes) = (&EDGES[..kind.dim * (kind.dim + 1) / 2], [u32::MAX; 28]);
        for place in 0..kind.nodes {
            let node = cursor.tag("a node number")?;
            if place <= kind.dim + edges.len() * kind.on_edge {
                let missing = || cursor.damaged(format!("element {number} uses node {node}, which is not in $Nodes"));
                nodes[place] = *self.indices.get(&node).ok_or_else(missing)?;
            }
        }
        if kind.corners == kind.dim + 1 {
            let corners = std::array::from_fn(|v| if v <= kind.dim { nodes[v] } else { u32::MAX });
            for (number, edge) in edges.iter().enumerate().filter(|_| kind.on_edge > 0) {
                self.note_bow(edge.map(|v| nodes[v]), &nodes[kind.corners + number * kind.on_edge..][..kind.on_edge]);
            }
            self.elements[kind.dim].push(Simplex { number, corners, label });
        } else if self.unsupported.as_ref().is_none_or(|(dim, _)| *dim < kind.dim) {
            let error = cursor.error(format!("element {number} is a {}", kind.name));
            self.unsupported = Some((kind.dim, error.and("mesh with triangles or tetrahedra only, without Recombine")));
        }
        cursor.end_record()
    }

    /// That of the parabola which is nearest to the nodes `between` an edge's ends.
    fn note_bow(&mut self, [a, b]: [u32; 2], between: &[u32]) {
        let (start, count) = (self.points[a as usize], between.len() as f64);
        let edge = minus(self.points[b as usize], start);
        let bow = between.iter().zip(1..).fold([0.0; 3], |bow, (&node, place)| {
            let share = f64::from(place) / (count + 1.0);
            let offset = minus(self.points[node as usize], moved(start, share, edge));
            moved(bow, (4.0 * share * (1.0 - share) * count).recip(), offset)
        });
        if norm(cross(bow, edge)) > STRAIGHT * dot(edge, edge) {
            self.bows.insert([a.min(b), a.max(b)], bow);
        }
    }

    /// Reads a periodic link. `has_map` reads what tells whether a transformation follows.
    pub fn read_link(&mut self, cursor: &mut Cursor, has_map: fn(&mut Cursor) -> Result<bool>) -> Result<()> {
        let (dim, entities) = (cursor.dimension()?, [cursor.int("an entity")?, cursor.int("an entity")?]);
        let affine = has_map(cursor)?.then(|| cursor.reals("an entry of a transformation")).transpose()?;
        let mut pairs = Vec::new();
        for _ in 0..cursor.count("the number of node pairs")? {
            let nodes = [cursor.tag("a node number")?, cursor.tag("a node number")?];
            // Gmsh also lists the nodes of entities that it did not save.
            if let [Some(&copy), Some(&master)] = nodes.map(|node| self.indices.get(&node)) {
                pairs.push([copy, master]);
            }
        }
        self.links.push(Link { dim, entities, affine, pairs });
        Ok(())
    }

    /// Whether any element is in a group.
    pub fn has_groups(&self) -> bool {
        self.groups.values().any(|groups| !groups.is_empty())
            || self.elements.iter().flatten().any(|e| e.label.group != 0)
    }

    /// An entity as it was before any partitioning.
    pub fn whole(&self, dim: usize, entity: i32) -> i32 {
        self.parents.get(&(dim, entity)).copied().unwrap_or(entity)
    }
}
