//! Mesh connectivity: separate regions, coincident faces, and sides that look periodic.

use std::collections::{HashMap, HashSet};

use itertools::Itertools;
use rstar::RTree;
use rstar::primitives::GeomWithData;

use super::geometry::{dot, minus, norm, unit};
use super::simplices::{CellFace, Face, Mesh, Point};
use super::wall_distance::Triangle;

/// Two places are one if they are closer than this share of a cell.
const TOUCHING: f64 = 1e-4;
/// Two faces look against each other if the cosine between their normals is below this.
const OPPOSED: f64 = -0.99;
/// Faces look the same way if their unit normals agree when rounded to this many steps.
const DIRECTION_STEPS: f64 = 1e4;

/// The item that stands for all that are joined to one. It shortens the path to that on the way.
fn root(parents: &mut [u32], mut item: u32) -> u32 {
    while parents[item as usize] != item {
        parents[item as usize] = parents[parents[item as usize] as usize];
        item = parents[item as usize];
    }
    item
}

fn join(parents: &mut [u32], a: u32, b: u32) {
    let (a, b) = (root(parents, a), root(parents, b));
    parents[a.max(b) as usize] = a.min(b);
}

/// Finds the face that a point lies on.
struct Finder<'a> {
    mesh: &'a Mesh,
    /// Of a usual cell.
    width: f64,
    faces: RTree<GeomWithData<Triangle, &'a Face>>,
}

impl<'a> Finder<'a> {
    fn new(mesh: &'a Mesh, faces: &[&'a Face]) -> Self {
        let width =
            faces.iter().map(|face| mesh.geometry(face.cell as usize).diameter()).sum::<f64>() / faces.len() as f64;
        let faces = faces.iter().map(|&face| GeomWithData::new(Triangle(mesh.face_corners(face)), face));
        Self { mesh, width, faces: RTree::bulk_load(faces.collect()) }
    }

    /// A face that holds the point, and looks against `normal`.
    fn facing(&self, point: Point, normal: Point) -> Option<&'a Face> {
        let holds = |face: &&Face| {
            let (cell, side) = (face.cell as usize, usize::from(face.side));
            let at = self.mesh.geometry(cell).barycentric(self.mesh.corners(cell)[0], point);
            let opposed = dot(unit(normal), unit(self.mesh.face_normal(face))) < OPPOSED;
            opposed && at[side].abs() < TOUCHING && at.iter().all(|&share| share > -TOUCHING)
        };
        self.faces.locate_within_distance(point, self.width.powi(2) * TOUCHING).map(|face| face.data).find(holds)
    }
}

/// For each corner of a cell that lies on a wall inside the mesh: the corner that stands for all on its side of that.
#[derive(Default)]
pub struct Sectors(HashMap<u32, u32>);

impl Sectors {
    /// Tells the sides of such a wall apart, at the point between some of a cell's vertices.
    pub fn side(&self, cell: usize, counts: [usize; 4]) -> u64 {
        let sectors = (0..4).filter(|&v| counts[v] > 0).filter_map(|v| self.0.get(&(4 * cell as u32 + v as u32)));
        sectors.map(|sector| xxhash_rust::xxh3::xxh3_64(&sector.to_le_bytes())).fold(0, u64::wrapping_add)
    }
}

impl Mesh {
    fn master(&self, cell: usize, corner: usize) -> u32 {
        self.images[self.cells[cell][corner] as usize].master
    }

    /// Tells whether a cell has a vertex in common with any of these.
    pub fn touching(&self, cells: impl Iterator<Item = usize>) -> impl Fn(usize) -> bool {
        let masters = move |cell: usize| (0..=self.dim).map(move |corner| self.master(cell, corner) as usize);
        let mut near = vec![false; self.points.len()];
        cells.flat_map(masters).for_each(|vertex| near[vertex] = true);
        move |cell| masters(cell).any(|vertex| near[vertex])
    }

    /// The pairs of faces that fluid passes between.
    fn open_faces(&self) -> impl Iterator<Item = (CellFace, CellFace)> {
        let walls: HashSet<_> = self.boundary.iter().map(|face| (face.cell, face.side)).collect();
        self.faces()
            .into_iter()
            .tuple_windows()
            .filter(move |(a, b)| a.key == b.key && !walls.contains(&(a.cell, a.side)))
    }

    pub fn sectors(&self) -> Sectors {
        let corners = |cell: u32, side: u8| {
            (0..=self.dim).filter(move |&v| v != usize::from(side)).map(move |v| (cell as usize, v))
        };
        let on_walls = self.boundary.iter().filter(|face| face.inner).flat_map(|face| corners(face.cell, face.side));
        let on_walls: HashSet<u32> = on_walls.map(|(cell, v)| self.master(cell, v)).collect();
        if on_walls.is_empty() {
            return Sectors::default();
        }
        let mut parents: Vec<u32> = (0..4 * self.cells.len() as u32).collect();
        for (a, b) in self.open_faces() {
            for ((first, v), (second, w)) in corners(a.cell, a.side).cartesian_product(corners(b.cell, b.side)) {
                if self.master(first, v) == self.master(second, w) {
                    join(&mut parents, (4 * first + v) as u32, (4 * second + w) as u32);
                }
            }
        }
        let all = (0..self.cells.len()).cartesian_product(0..=self.dim);
        let corners =
            all.filter(|&(cell, v)| on_walls.contains(&self.master(cell, v))).map(|(cell, v)| (4 * cell + v) as u32);
        Sectors(corners.map(|corner| (corner, root(&mut parents, corner))).collect())
    }

    /// The region of each cell, numbered from zero. Fluid passes through faces that are no walls, and a continuous
    /// pressure passes `through_vertices` too.
    pub fn regions(&self, through_vertices: bool) -> Vec<u32> {
        let mut parents: Vec<u32> = (0..self.cells.len() as u32).collect();
        self.open_faces().for_each(|(a, b)| join(&mut parents, a.cell, b.cell));
        let mut first_cells = HashMap::new();
        for (vertices, cell) in self.cells.iter().zip(0..).filter(|_| through_vertices) {
            for &vertex in &vertices[..=self.dim] {
                join(&mut parents, cell, *first_cells.entry(self.images[vertex as usize].master).or_insert(cell));
            }
        }

        let mut numbers = HashMap::new();
        let number = |cell: u32| {
            let next = numbers.len() as u32;
            *numbers.entry(root(&mut parents, cell)).or_insert(next)
        };
        (0..self.cells.len() as u32).map(number).collect()
    }

    /// The outer faces whose centre lies on another, each with that other.
    pub fn coincident_faces(&self) -> Vec<[&Face; 2]> {
        let outer: Vec<&Face> = self.boundary.iter().filter(|face| !face.inner).collect();
        let finder = Finder::new(self, &outer);
        let partner = |face| finder.facing(self.face_centre(face), self.face_normal(face)).map(|other| [face, other]);
        outer.into_iter().filter_map(partner).collect()
    }

    /// Among some outer faces, the sides that face away from each other and have the same mesh: a face of either,
    /// and the translation from the first to the second.
    pub fn repeated_sides<'a>(&'a self, faces: &[&'a Face]) -> Vec<([&'a Face; 2], Point)> {
        let (finder, mut seen, mut found) = (Finder::new(self, faces), HashSet::new(), Vec::new());
        let direction =
            |face: &Face, sign: f64| unit(self.face_normal(face)).map(|x| (sign * x * DIRECTION_STEPS).round() as i32);
        let sides = faces.iter().copied().into_group_map_by(|face| direction(face, 1.0));
        // Of the faces that look one way, those on the outermost plane.
        let outermost = |side: &[&'a Face]| {
            let height = |face: &Face| dot(self.face_centre(face), unit(self.face_normal(side[0])));
            let top = side.iter().map(|face| height(face)).fold(f64::MIN, f64::max);
            side.iter().copied().filter(|face| top - height(face) < TOUCHING * finder.width).collect::<Vec<_>>()
        };
        let centre = |side: &[&Face]| {
            [0, 1, 2].map(|a| side.iter().map(|face| self.face_centre(face)[a]).sum::<f64>() / side.len() as f64)
        };

        for &face in faces {
            let (forward, backward) = (direction(face, 1.0), direction(face, -1.0));
            let Some(opposite) = sides.get(&backward) else { continue };
            if !seen.insert(forward.max(backward)) {
                continue;
            }
            let (near, far) = (outermost(&sides[&forward]), outermost(opposite));
            let translation = minus(centre(&far), centre(&near));
            let repeats = |face: &&Face| {
                let moved = minus(self.face_centre(face), translation.map(|x| -x));
                let gap =
                    finder.facing(moved, self.face_normal(face)).map(|other| minus(self.face_centre(other), moved));
                gap.is_some_and(|gap| norm(gap) < TOUCHING * finder.width)
            };
            let outward = dot(translation, self.face_normal(near[0])) < 0.0;
            // Single faces opposite each other are only the facets of a round wall.
            if near.len() == far.len() && near.len() > 1 && outward && near.iter().all(repeats) {
                found.push(([near[0], far[0]], translation));
            }
        }
        found
    }
}

#[cfg(test)]
mod tests {

    use super::*;
    use crate::mesh::grid::{Axis, Grid, Split};
    use crate::mesh::simplices::Image;

    /// A cube of `cells` a side from `x` on.
    fn block(x: f64, cells: u32) -> Mesh {
        let axis = |from: f64| Axis::new((0..=cells).map(|i| from + f64::from(i) / f64::from(cells)).collect(), false);
        Grid { axes: vec![axis(x), axis(0.0), axis(0.0)], split: Split::Kuhn }.mesh()
    }

    fn beside(mut first: Mesh, second: Mesh) -> Mesh {
        let (points, cells) = (first.points.len() as u32, first.cells.len() as u32);
        first.images.extend(second.images.iter().map(|&image| Image { master: image.master + points, ..image }));
        first.points.extend(second.points);
        first.cells.extend(second.cells.iter().map(|cell| cell.map(|vertex| vertex + points)));
        first.boundary.extend(second.boundary.iter().map(|&face| Face { cell: face.cell + cells, ..face }));
        first
    }

    #[test]
    fn blocks_that_touch_have_a_seam_even_if_their_meshes_differ() {
        let touching = beside(block(0.0, 2), block(1.0, 3));
        let seam = touching.coincident_faces();
        assert_eq!(seam.len(), 2 * (4 + 9));
        assert!(seam.iter().flatten().all(|face| touching.face_centre(face)[0] == 1.0));
        assert_eq!(touching.regions(true).into_iter().max(), Some(1));
        assert!(beside(block(0.0, 2), block(1.01, 3)).coincident_faces().is_empty());
    }

    #[test]
    fn a_cube_repeats_along_every_axis_and_unlike_sides_do_not() {
        let translations = |mesh: Mesh| {
            let sides = mesh.repeated_sides(&mesh.boundary.iter().collect::<Vec<_>>());
            sides.into_iter().map(|(_, translation)| translation.map(|x| x.abs().round())).collect::<Vec<_>>()
        };
        assert_eq!(translations(block(0.0, 2)).len(), 3);
        assert!(!translations(beside(block(0.0, 2), block(2.0, 3))).contains(&[3.0, 0.0, 0.0]));
    }
}
