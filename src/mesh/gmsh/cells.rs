//! Picks the cells and their vertices out of a file's elements and nodes.

use itertools::Itertools;

use super::contents::{Contents, Simplex};
use crate::error::{Error, Result};
use crate::mesh::geometry::{Geometry, show};
use crate::mesh::simplices::{Image, MAX_CELLS, Mesh, Point};

/// A cell is flat if its height is less than this share of its diameter.
const FLAT: f64 = 1e-10;
/// Triangles lie in one plane if their z differ by at most this share of the mesh's extent.
const LEVEL: f64 = 1e-8;

/// How the mesh's numbering relates to the file's.
pub struct Tags {
    /// The element number of each cell.
    pub elements: Vec<u64>,
    /// The vertex for each of the file's nodes, if it is a corner of a cell.
    pub vertices: Vec<Option<u32>>,
}

/// The mesh, as yet with no boundary and no periodicity.
pub fn collect(contents: &Contents) -> Result<(Mesh, Tags)> {
    let dim = [3, 2].into_iter().find(|&dim| !contents.elements[dim].is_empty()).ok_or_else(|| {
        Error::input("there are no triangles or tetrahedra")
            .and("mesh with `gmsh -2` or `gmsh -3`, and put the domain in a Physical Surface or Physical Volume")
    })?;
    let elements = distinct(&contents.elements[dim]);
    if elements.len() > MAX_CELLS {
        let count = elements.len();
        return Err(Error::input(format!("{count} cells are more than the limit of {MAX_CELLS}; coarsen the mesh")));
    }

    let (points, vertices) = corner_points(contents, &elements, dim);
    let vertex = |node: u32| vertices.get(node as usize).copied().flatten().unwrap_or(0);
    let mut mesh = Mesh {
        dim,
        images: (0..points.len() as u32).map(|master| Image { master, shift: [0; 3] }).collect(),
        points,

        cells: elements.iter().map(|element| element.corners.map(vertex)).collect(),

        has_groups: contents.has_groups(),
        ..Mesh::default()
    };
    // The vertices are in the order of their nodes, so the lower of an edge stays the lower.
    let bow = |(&[a, b], &[x, y, z]): (&[u32; 2], &Point)| {
        Some(([vertices[a as usize]?, vertices[b as usize]?], [x, y, if dim == 2 { 0.0 } else { z }]))
    };
    mesh.curvature.bows = contents.bows.iter().filter_map(bow).collect();
    let tags = Tags { elements: elements.iter().map(|element| element.number).collect(), vertices };
    if dim == 2 {
        flatten(&mut mesh, &tags)?;
    }
    check_shapes(&mesh, &tags)?;
    Ok((mesh, tags))
}

/// The points that are corners of cells, in the file's order, and `Tags::vertices`.
fn corner_points(contents: &Contents, cells: &[&Simplex], dim: usize) -> (Vec<Point>, Vec<Option<u32>>) {
    let mut is_corner = vec![false; contents.points.len()];
    cells.iter().flat_map(|cell| &cell.corners[..=dim]).for_each(|&node| is_corner[node as usize] = true);

    let (mut points, mut vertices) = (Vec::new(), vec![None; is_corner.len()]);
    for node in (0..is_corner.len()).filter(|&node| is_corner[node]) {
        vertices[node] = Some(points.len() as u32);
        points.push(contents.points[node]);
    }
    (points, vertices)
}

/// Version 2 repeats a cell for each group that it is in.
fn distinct(elements: &[Simplex]) -> Vec<&Simplex> {
    elements.iter().unique_by(|element| element.corners.into_iter().sorted_unstable().next_array::<4>()).collect()
}

/// Moves a mesh of triangles from a plane of constant z to z = 0.
fn flatten(mesh: &mut Mesh, tags: &Tags) -> Result<()> {
    let (level, tolerance) = (mesh.corners(0)[0][2], LEVEL * extent(mesh));
    let leaves = |&cell: &usize| mesh.corners(cell)[..3].iter().any(|corner| (corner[2] - level).abs() > tolerance);
    if let Some(cell) = (0..mesh.cells.len()).find(leaves) {
        return Err(Error::input(format!(
            "there are no tetrahedra, and element {} leaves the plane z = {level}; draw a two-dimensional domain in x \
             and y, or mesh with `gmsh -3` and put the domain in a Physical Volume",
            tags.elements[cell]
        )));
    }
    mesh.points.iter_mut().for_each(|point| point[2] = 0.0);
    Ok(())
}

fn is_sound(cell: &Geometry) -> bool {
    cell.volume.is_normal() && cell.thickness() > FLAT * cell.diameter()
}

fn check_shapes(mesh: &Mesh, tags: &Tags) -> Result<()> {
    let Some(cell) = (0..mesh.cells.len()).find(|&cell| !is_sound(&mesh.geometry(cell))) else { return Ok(()) };
    let (number, size) = (tags.elements[cell], if mesh.dim == 2 { "area" } else { "volume" });
    let place = show(mesh.corners(cell)[0], mesh.dim);
    Err(Error::input(format!("element {number}, at {place}, is flat: it has no {size}; mesh that part again")))
}

/// The longest side of the bounding box.
pub fn extent(mesh: &Mesh) -> f64 {
    mesh.extents().fold(0.0, f64::max)
}
