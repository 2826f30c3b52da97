//! Joins two named sides that a file left apart. The translation between them is that of their centres.

use std::collections::HashSet;

use itertools::Itertools;
use rstar::RTree;
use rstar::primitives::GeomWithData;

use super::periods::{self, VertexPair, shifted};
use crate::error::{Error, Result};
use crate::mesh::geometry::{dot, minus, moved, norm, show};
use crate::mesh::simplices::{AbsentGroup, Face, Image, Mesh, Point};

/// A vertex, the one that it is a copy of, and the translation from that.
type Copy = (u32, u32, Point);

/// The copies on the second of two sides, if it has the first's faces.
fn copies(mesh: &Mesh, sides: &[Vec<Face>; 2], tolerance: f64) -> Result<Vec<Copy>> {
    let vertices = |face: &Face| mesh.face_vertices(face.cell as usize, face.side.into()).collect_vec();
    let centre = |side: &[Face]| {
        let area: f64 = side.iter().map(|face| norm(mesh.face_normal(face))).sum();
        side.iter().fold([0.0; 3], |sum, face| moved(sum, norm(mesh.face_normal(face)) / area, mesh.face_centre(face)))
    };
    let translation = minus(centre(&sides[1]), centre(&sides[0]));
    if norm(translation) <= tolerance {
        return Err(Error::input("they have one centre, so neither is a translate of the other"));
    }
    let originals = sides[0].iter().flat_map(vertices).map(|v| GeomWithData::new(mesh.points[v as usize], v));
    let originals = RTree::bulk_load(originals.collect());
    let faces: HashSet<Vec<u32>> = sides[0].iter().map(|face| vertices(face).into_iter().sorted().collect()).collect();

    let copy = |vertex: u32| {
        let place = minus(mesh.points[vertex as usize], translation);
        Some((vertex, originals.locate_within_distance(place, tolerance * tolerance).next()?.data, translation))
    };
    let of_face = |face: &Face| {
        let copies: Option<Vec<Copy>> = vertices(face).into_iter().map(copy).collect();
        let is_face = |copies: &Vec<Copy>| faces.contains(&copies.iter().map(|copy| copy.1).sorted().collect_vec());
        copies.filter(|copies| is_face(copies) && sides[0].len() == sides[1].len()).ok_or_else(|| {
            let [place, away] = [mesh.face_centre(face), translation].map(|vector| show(vector, mesh.dim));
            Error::input(format!("their meshes differ: the face at {place} has no counterpart {away} away"))
                .and("give both one mesh, with `Transfinite` or with `Periodic Curve` or `Periodic Surface`")
        })
    };
    let copies = sides[1].iter().map(of_face).flatten_ok().collect::<Result<_>>()?;
    let [first, second] =
        sides.each_ref().map(|side| side.iter().map(|face| dot(mesh.face_normal(face), translation)).sum::<f64>());
    match first < 0.0 && second > 0.0 {
        true => Ok(copies),
        false => Err(Error::input("they are not the two ends of the fluid between them")),
    }
}

/// Takes some patches out of the boundary.
fn remove(mesh: &mut Mesh, is_gone: &[bool]) {
    mesh.boundary.retain(|face| !is_gone[face.patch as usize]);
    for face in &mut mesh.boundary {
        face.patch -= is_gone[..face.patch as usize].iter().filter(|&&is_gone| is_gone).count() as u32;
    }
    let mut flags = is_gone.iter();
    let gone = mesh.patches.extract_if(.., |_| flags.next() == Some(&true)).flatten().collect_vec();
    let absent = gone.into_iter().filter(|name| !mesh.patches.iter().flatten().contains(name));
    mesh.absent.extend(absent.map(|name| AbsentGroup { name, cause: AbsentGroup::PERIODIC, is_lost: false }));
}

/// Each side has an entry for each patch.
pub fn join_sides(mesh: &mut Mesh, patches: [Vec<bool>; 2]) -> Result<()> {
    let side =
        |patches: &Vec<bool>| mesh.boundary.iter().filter(|face| patches[face.patch as usize]).copied().collect();
    let sides: [Vec<Face>; 2] = patches.each_ref().map(side);
    if sides.iter().flatten().any(|face| face.inner) {
        return Err(Error::input("one of them lies inside the mesh"));
    }
    let tolerance = periods::tolerance(mesh, sides.iter().flatten().map(|face| face.cell as usize));
    let mut all = copies(mesh, &sides, tolerance)?;

    let translation = all[0].2;
    let joined = (0..).zip(&mesh.images).filter(|(_, image)| image.shift != [0; 3]);
    all.extend(joined.map(|(vertex, image)| (vertex, image.master, shifted([0.0; 3], image.shift, &mesh.periods))));
    let known = mesh.periods.into_iter().filter(|&period| period != [0.0; 3]);
    mesh.periods = periods::periods(known.chain([translation]).collect(), tolerance);
    let pair = |(upper, lower, translation): Copy| {
        Some(VertexPair { upper, lower, shift: periods::shift(translation, &mesh.periods, tolerance)? })
    };
    let pairs: Vec<VertexPair> = all.into_iter().map(pair).collect::<Option<_>>().ok_or_else(|| {
        Error::input(format!("they are {} apart, which is no period of the whole domain", show(translation, mesh.dim)))
    })?;
    mesh.images = (0..mesh.points.len() as u32).map(|master| Image { master, shift: [0; 3] }).collect();
    periods::resolve(mesh, &pairs)?;
    remove(mesh, &patches[0].iter().zip(&patches[1]).map(|(a, b)| a | b).collect_vec());
    Ok(())
}
