//! Finds the faces on the outside of the mesh and the named ones inside it, and sorts those that are not periodic
//! into patches.

use std::collections::{BTreeMap, BTreeSet, HashMap};

use super::cells::Tags;
use super::contents::{Contents, Label};
use crate::error::{Error, Result};
use crate::mesh::geometry::dot;
use crate::mesh::simplices::{AbsentGroup, Face, Key, Mesh, Point};

/// One cell's side of a face, before periodic sides are joined.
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

pub struct Faces {
    /// Those of only one cell.
    pub surface: Vec<Outer>,
    /// Both sides of those between two cells that are in a group.
    pub inner: Vec<Outer>,
}

/// The faces of a mesh whose periodic sides are not joined yet. Checks that inner faces have one cell on either side.
pub fn faces(contents: &Contents, mesh: &Mesh, tags: &Tags) -> Result<Faces> {
    let mut labels: BTreeMap<Key, BTreeSet<Label>> = BTreeMap::new();
    for element in &contents.elements[mesh.dim - 1] {
        let vertices = element.corners[..mesh.dim].iter().map(|&node| tags.vertices[node as usize]);
        if vertices.clone().all(|vertex| vertex.is_some()) {
            labels.entry(mesh.key(vertices.flatten()).0).or_default().insert(element.label);
        }
    }
    let mut faces = Faces { surface: Vec::new(), inner: Vec::new() };
    for sharing in mesh.faces().chunk_by(|a, b| a.key == b.key) {
        let labels: Vec<Label> = labels.remove(&sharing[0].key).into_iter().flatten().collect();
        let sides = sharing.iter().map(|face| (face.cell as usize, face.side.into()));
        check_neighbours(mesh, tags, sides.clone())?;
        let sides = sides.map(|(cell, side)| Outer { cell, side, labels: labels.clone() });
        if sharing.len() == 1 {
            faces.surface.extend(sides);
        } else if !groups(contents, mesh.dim - 1, &labels).is_empty() {
            faces.inner.extend(sides);
        }
    }
    Ok(faces)
}

/// Checks the cells that share a face, each given with its side.
fn check_neighbours(mesh: &Mesh, tags: &Tags, mut sharing: impl Iterator<Item = (usize, usize)>) -> Result<()> {
    let number = |(cell, _): (usize, usize)| tags.elements[cell];
    let normal = |(cell, side)| mesh.geometry(cell).face_normal(side);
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
pub fn assign(contents: &Contents, tags: &Tags, Faces { surface, inner }: &Faces, mesh: &mut Mesh) -> Result<()> {
    let mut keyed: Vec<(Key, &Outer)> = surface.iter().map(|face| (mesh.key(face.vertices(mesh)).0, face)).collect();
    keyed.sort_by_key(|entry| entry.0);
    let mut faces = Vec::new();
    for sharing in keyed.chunk_by(|a, b| a.0 == b.0) {
        match sharing {
            [(_, face)] => faces.push((false, *face)),
            _ => check_neighbours(mesh, tags, sharing.iter().map(|(_, face)| (face.cell, face.side)))?,
        }
    }
    faces.extend(inner.iter().map(|face| (true, face)));
    faces.sort_by_key(|(inner, face)| (*inner, face.cell, face.side));

    let dim = mesh.dim - 1;
    let mut by_labels: HashMap<(bool, &[Label]), u32> = HashMap::new();
    let mut by_groups: HashMap<(bool, BTreeSet<u32>), u32> = HashMap::new();
    for (inner, face) in faces {
        let patch = *by_labels.entry((inner, &face.labels)).or_insert_with(|| {
            *by_groups.entry((inner, groups(contents, dim, &face.labels))).or_insert_with_key(|(_, groups)| {
                mesh.patches.push(names(contents, dim, groups));
                mesh.patches.len() as u32 - 1
            })
        });
        mesh.boundary.push(Face { cell: face.cell as u32, side: face.side as u8, patch, inner });
    }
    mesh.absent = absent_groups(contents, surface, mesh);
    Ok(())
}

fn absent_groups(contents: &Contents, surface: &[Outer], mesh: &Mesh) -> Vec<AbsentGroup> {
    let dim = mesh.dim - 1;
    let outer: BTreeSet<u32> = surface.iter().flat_map(|face| groups(contents, dim, &face.labels)).collect();
    let named: BTreeMap<_, _> =
        contents.names.iter().filter(|(_, name)| !mesh.patches.iter().flatten().any(|n| n == *name)).collect();
    let absent = |(&(group_dim, group), name): (&(usize, u32), &String)| {
        let cause = if !mesh.has_groups {
            "the file names groups but puts no element in them, as Gmsh does with `Mesh.SaveAll` in MSH 2.2; save \
             without `Mesh.SaveAll`, or with `-format msh41`"
        } else if group_dim != dim {
            "that group holds no faces, but cells, edges or points"
        } else if outer.contains(&group) {
            AbsentGroup::PERIODIC
        } else {
            "that group has no face of any cell; embed it in the domain, and mesh again"
        };
        AbsentGroup { name: name.clone(), cause, is_lost: !mesh.has_groups }
    };
    named.into_iter().map(absent).collect()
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
