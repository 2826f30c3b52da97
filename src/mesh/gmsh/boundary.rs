//! Finds the faces on the outside of the mesh, and sorts those that are not periodic into patches.

use std::collections::{BTreeMap, BTreeSet, HashMap};

use super::cells::{Origin, geometry};
use super::contents::{Contents, Label};
use crate::error::{Error, Result};
use crate::mesh::{Face, Key, Mesh, Point, dot};

/// A face of only one cell, before periodic sides are joined.
pub struct Outer {
    pub cell: usize,
    pub side: usize,
    /// Those of the file's elements that lie on it, sorted.
    pub labels: Vec<Label>,
}

impl Outer {
    pub fn vertices(&self, mesh: &Mesh) -> impl Iterator<Item = u32> {
        mesh.face_vertices(self.cell, self.side)
    }

    pub fn centre(&self, mesh: &Mesh) -> Point {
        [0, 1, 2].map(|a| self.vertices(mesh).map(|v| mesh.points[v as usize][a]).sum::<f64>() / mesh.dim as f64)
    }
}

/// The outer faces of a mesh that is not periodic yet. Checks that the others have one cell on either side.
pub fn surface(contents: &Contents, mesh: &Mesh, origin: &Origin) -> Result<Vec<Outer>> {
    let mut labels: BTreeMap<Key, BTreeSet<Label>> = BTreeMap::new();
    for element in &contents.elements[mesh.dim - 1] {
        let vertices = element.corners[..mesh.dim].iter().map(|&node| origin.vertices[node as usize]);
        if vertices.clone().all(|vertex| vertex.is_some()) {
            labels.entry(mesh.key(vertices.flatten()).0).or_default().insert(element.label);
        }
    }
    let mut surface = Vec::new();
    for sharing in mesh.faces().chunk_by(|a, b| a.0 == b.0) {
        if let &[(key, cell, side)] = sharing {
            let labels = labels.remove(&key).into_iter().flatten().collect();
            surface.push(Outer { cell: cell as usize, side: side.into(), labels });
        } else {
            check_neighbours(mesh, origin, sharing.iter().map(|&(_, cell, side)| (cell as usize, side.into())))?;
        }
    }
    Ok(surface)
}

/// Checks the cells that share a face, each given with its side.
fn check_neighbours(mesh: &Mesh, origin: &Origin, mut sharing: impl Iterator<Item = (usize, usize)>) -> Result<()> {
    let number = |(cell, _): (usize, usize)| origin.elements[cell];
    let normal = |(cell, side)| geometry(mesh, cell).face_normal(side);
    let fault = match [sharing.next(), sharing.next(), sharing.next()] {
        [Some(a), Some(b), Some(c)] => {
            format!("elements {}, {} and {} share one face", number(a), number(b), number(c))
        }
        [Some(a), Some(b), None] if dot(normal(a), normal(b)) > 0.0 => {
            format!("elements {} and {} lie on the same side of their common face", number(a), number(b))
        }
        _ => return Ok(()),
    };
    Err(Error::input(fault).and("remove overlapping parts of the geometry and mesh it again"))
}

/// Fills in the boundary and its patches, once periodic sides are joined. A patch is a set of groups.
pub fn assign(contents: &Contents, origin: &Origin, surface: &[Outer], mesh: &mut Mesh) -> Result<()> {
    let mut keyed: Vec<(Key, &Outer)> = surface.iter().map(|face| (mesh.key(face.vertices(mesh)).0, face)).collect();
    keyed.sort_by_key(|entry| entry.0);
    let mut faces = Vec::new();
    for sharing in keyed.chunk_by(|a, b| a.0 == b.0) {
        match sharing {
            [(_, face)] => faces.push(*face),
            _ => check_neighbours(mesh, origin, sharing.iter().map(|(_, face)| (face.cell, face.side)))?,
        }
    }
    faces.sort_by_key(|face| (face.cell, face.side));

    let dim = mesh.dim - 1;
    let mut by_labels: HashMap<&[Label], u32> = HashMap::new();
    let mut by_groups: HashMap<BTreeSet<u32>, u32> = HashMap::new();
    for face in faces {
        let patch = *by_labels.entry(&face.labels).or_insert_with(|| {
            *by_groups.entry(groups(contents, dim, &face.labels)).or_insert_with_key(|groups| {
                mesh.patches.push(names(contents, dim, groups));
                mesh.patches.len() as u32 - 1
            })
        });
        mesh.boundary.push(Face { cell: face.cell as u32, side: face.side as u8, patch });
    }
    Ok(())
}

fn groups(contents: &Contents, dim: usize, labels: &[Label]) -> BTreeSet<u32> {
    let inherited = labels.iter().filter_map(|label| contents.groups.get(&(dim, label.entity))).flatten().copied();
    labels.iter().map(|label| label.group).chain(inherited).filter(|&group| group != 0).collect()
}

/// The groups' names, and then their numbers.
fn names(contents: &Contents, dim: usize, groups: &BTreeSet<u32>) -> Vec<String> {
    let names = groups.iter().filter_map(|&group| contents.names.get(&(dim, group)).cloned());
    names.chain(groups.iter().map(u32::to_string)).collect()
}
