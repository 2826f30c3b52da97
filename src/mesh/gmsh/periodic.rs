//! Joins periodic sides. A file's links say which sides and by what translation; since they often list only some
//! of the nodes, the faces are then paired by position.

use std::collections::{BTreeMap, HashMap, HashSet};

use super::boundary::Outer;
use super::cells::Tags;
use super::contents::{Contents, Link};
use super::periods::{self, Shift, VertexPair, near, shifted};
use crate::error::{Error, Result};
use crate::mesh::geometry::{dot, minus, moved, norm, show};
use crate::mesh::simplices::{Mesh, Point};

const REMEDY: &str = "give both sides the same mesh with `Periodic Curve` or `Periodic Surface` and `Translate`";

/// All the links with one translation, which takes the lower side to the upper.
struct PeriodicSides<'a> {
    /// One of the links, for messages.
    link: &'a Link,
    /// The entities of either side.
    upper: HashSet<i32>,
    lower: HashSet<i32>,
    /// The vertices of the upper side that the file lists.
    listed: HashSet<u32>,
    /// The file has no faces for some link's entities, as happens when they are in no group.
    unlabelled: bool,
}

/// Sets the mesh's periods and images, and returns any warning.
pub fn join(contents: &Contents, tags: &Tags, surface: &[Outer], mesh: &mut Mesh) -> Result<Option<String>> {
    if contents.links.is_empty() {
        return Ok(None);
    }
    let tolerance = periods::tolerance(mesh, surface.iter().map(|face| face.cell));
    let (links, others): (Vec<&Link>, Vec<&Link>) = contents.links.iter().partition(|link| link.dim + 1 == mesh.dim);
    let scale = scale(contents, tolerance);
    let translations: Vec<Point> =
        links.iter().map(|link| translation(contents, link, mesh.dim, scale, tolerance)).collect::<Result<_>>()?;
    mesh.periods = periods::periods(translations.clone(), tolerance);

    let matcher = Matcher::new(contents, tags, surface, mesh, tolerance);
    let mut pairs = Vec::new();
    for (shift, sides) in matcher.by_shift(&links, &translations)? {
        matcher.pair(shift, &sides, &mut pairs)?;
    }
    periods::resolve(mesh, &pairs)?;

    // Every pair of nodes that the file lists should now be one vertex.
    let master = |node: u32| tags.vertices[node as usize].map(|vertex| mesh.images[vertex as usize].master);
    let apart = |pair: &&[u32; 2]| matches!(pair.map(master), [Some(a), Some(b)] if a != b);
    for link in links {
        if let Some(pair) = link.pairs.iter().find(apart) {
            let [copy, master] = pair.map(|node| contents.numbers[node as usize]);
            return Err(unmatched(link, format!("nodes {copy} and {master} are not on matching boundary faces")));
        }
    }
    let loose = others.iter().find(|link| link.pairs.iter().any(|pair| apart(&pair)));
    Ok(loose.map(|link| format!("{} join no sides of the domain, and are not treated as periodic", describe(link))))
}

fn describe(link: &Link) -> String {
    let [copy, master] = link.entities;
    format!("periodic {} {copy} and {master}", ["points", "curves", "surfaces", "volumes"][link.dim])
}

fn unmatched(link: &Link, detail: String) -> Error {
    Error::input(format!("{} do not match: {detail}", describe(link))).and(REMEDY)
}

/// The translation in a link's map.
fn last_column(m: [f64; 16]) -> Point {
    [m[3], m[7], m[11]]
}

/// What the nodes were multiplied by on saving. `Mesh.ScalingFactor` scales them, and not the links' maps.
fn scale(contents: &Contents, tolerance: f64) -> f64 {
    let lengths = contents.links.iter().find_map(|link| {
        let ([copy, master], m) = (link.pairs.first()?.map(|node| contents.points[node as usize]), link.affine?);
        let lengths = [minus(copy, master), last_column(m)].map(norm);
        (lengths[0] / lengths[1]).is_normal().then_some(lengths)
    });
    lengths.filter(|[seen, stated]| (seen - stated).abs() > tolerance).map_or(1.0, |[seen, stated]| seen / stated)
}

/// What takes a link's master to its copy.
fn translation(contents: &Contents, link: &Link, dim: usize, scale: f64, tolerance: f64) -> Result<Point> {
    let is_translation = |m: &[f64; 16]| {
        let row = |r: usize| near([m[4 * r], m[4 * r + 1], m[4 * r + 2]], [0, 1, 2].map(|c| f64::from(c == r)), 1e-8);
        (0..3).all(row) && m.iter().all(|x| x.is_finite())
    };
    if link.affine.is_some_and(|matrix| !is_translation(&matrix)) {
        let message = format!("{} are related by a rotation or another map that is no translation", describe(link));
        return Err(Error::input(message).and("only `Translate` is supported"));
    }

    let in_plane = |[x, y, z]: Point| [x, y, if dim == 2 { 0.0 } else { z }];
    let offset =
        |&[copy, master]: &[u32; 2]| in_plane(minus(contents.points[copy as usize], contents.points[master as usize]));
    let stated = link.affine.map(|m| in_plane(last_column(m).map(|x| scale * x)));
    let translation = match (stated, link.pairs.first().map(offset)) {
        // Some writers give the map from the copy to the master.
        (Some(stated), Some(seen)) => moved([0.0; 3], dot(stated, seen).signum(), stated),
        (Some(only), None) | (None, Some(only)) => only,
        (None, None) => {
            return Err(unmatched(link, "the file gives neither a translation nor a pair of nodes".into()));
        }
    };
    if let Some(pair) = link.pairs.iter().find(|pair| !near(offset(pair), translation, tolerance)) {
        let [copy, master] = pair.map(|node| contents.numbers[node as usize]);
        return Err(unmatched(link, format!("node {copy} is not node {master} moved by {}", show(translation, dim))));
    }
    Ok(translation)
}

/// Finds outer faces by position.
struct Matcher<'a> {
    contents: &'a Contents,
    tags: &'a Tags,
    surface: &'a [Outer],
    mesh: &'a Mesh,
    tolerance: f64,
    /// Faces by the bin of their centre. Bins are far smaller than any face.
    bins: HashMap<[i64; 3], usize>,
}

/// A bin is wider than twice the tolerance, or round-off could put one wholly between the ends of that range.
fn bin(point: Point, tolerance: f64) -> [i64; 3] {
    point.map(|x| (x / (2.5 * tolerance)).floor() as i64)
}

impl<'a> Matcher<'a> {
    fn new(contents: &'a Contents, tags: &'a Tags, surface: &'a [Outer], mesh: &'a Mesh, tolerance: f64) -> Self {
        let bins = surface.iter().enumerate().map(|(index, face)| (bin(face.centre(mesh), tolerance), index)).collect();
        Self { contents, tags, surface, mesh, tolerance, bins }
    }

    fn entities(&self, face: &Outer) -> impl Iterator<Item = i32> {
        let entities = face.labels.iter().map(|label| self.contents.whole(self.mesh.dim - 1, label.entity));
        entities.filter(|&entity| entity != 0)
    }

    fn by_shift<'l>(&self, links: &[&'l Link], translations: &[Point]) -> Result<BTreeMap<Shift, PeriodicSides<'l>>> {
        let labelled: HashSet<i32> = self.surface.iter().flat_map(|face| self.entities(face)).collect();
        let mut by_shift = BTreeMap::new();
        for (&link, &translation) in links.iter().zip(translations) {
            let shift = periods::shift(translation, &self.mesh.periods, self.tolerance).filter(|&s| s != [0; 3]);
            let shift = shift.ok_or_else(|| {
                let shown = show(translation, self.mesh.dim);
                Error::input(format!("{} are {shown} apart, which is no period of the whole domain", describe(link)))
                    .and("use one translation for each periodic direction")
            })?;
            // A link lists the copy before its master, and either may be the upper.
            let (upper, shift) = if shift > [0; 3] { (0, shift) } else { (1, shift.map(|s| -s)) };
            let sides = by_shift.entry(shift).or_insert_with(|| PeriodicSides {
                link,
                upper: HashSet::new(),
                lower: HashSet::new(),
                listed: HashSet::new(),
                unlabelled: false,
            });
            let entities = link.entities.map(|entity| self.contents.whole(link.dim, entity));
            sides.upper.insert(entities[upper]);
            sides.lower.insert(entities[1 - upper]);
            sides.listed.extend(link.pairs.iter().filter_map(|pair| self.tags.vertices[pair[upper] as usize]));
            sides.unlabelled |= !entities.iter().any(|entity| labelled.contains(entity));
        }
        Ok(by_shift)
    }

    /// The face that `face` is a translate of, and each vertex with its counterpart there.
    fn partner(&self, face: &Outer, translation: Point) -> Option<(usize, Vec<(u32, u32)>)> {
        let point = |vertex: u32| self.mesh.points[vertex as usize];
        let centre = minus(face.centre(self.mesh), translation);
        let ends = [-1.0, 1.0].map(|side| bin(moved(centre, side, [self.tolerance; 3]), self.tolerance));
        (0..8).filter_map(|corner| self.bins.get(&[0, 1, 2].map(|a| ends[corner >> a & 1][a]))).find_map(|&other| {
            let counterpart = |upper: u32| {
                let fits = |&lower: &u32| near(moved(point(lower), 1.0, translation), point(upper), self.tolerance);
                Some((upper, self.surface[other].vertices(self.mesh).find(fits)?))
            };
            Some((other, face.vertices(self.mesh).map(counterpart).collect::<Option<_>>()?))
        })
    }

    /// Adds the vertex pairs across periodic sides, and checks that no face on them is left over.
    fn pair(&self, shift: Shift, sides: &PeriodicSides, pairs: &mut Vec<VertexPair>) -> Result<()> {
        let mesh = self.mesh;
        let translation = shifted([0.0; 3], shift, &mesh.periods);
        let on = |face: &Outer, side: &HashSet<i32>| self.entities(face).any(|entity| side.contains(&entity));
        let may_be_on = |face: &Outer| sides.unlabelled && self.entities(face).next().is_none();
        let mut joined = vec![false; self.surface.len()];
        let mut sample = None;
        for (index, upper) in self.surface.iter().enumerate() {
            let Some((other, vertices)) = self.partner(upper, translation) else { continue };
            let lower = &self.surface[other];
            let listed = upper.vertices(mesh).all(|vertex| sides.listed.contains(&vertex));
            if on(upper, &sides.upper) || on(lower, &sides.lower) || listed || (may_be_on(upper) && may_be_on(lower)) {
                pairs.extend(vertices.into_iter().map(|(upper, lower)| VertexPair { upper, lower, shift }));
                (joined[index], joined[other]) = (true, true);
                sample = Some([upper, lower]);
            }
        }

        let beside_joined = |face: &Outer| sample.iter().flatten().any(|other| self.coplanar(face, other));
        let belongs = |face: &&Outer| {
            on(face, &sides.upper) || on(face, &sides.lower) || (may_be_on(face) && beside_joined(face))
        };
        let left = self.surface.iter().zip(joined).filter(|(_, joined)| !joined).map(|(face, _)| face).find(belongs);
        let subject = match (left, sample) {
            (None, Some(_)) => return Ok(()),
            (None, None) => "the boundary".to_owned(),
            (Some(face), _) => {
                let (number, centre) = (self.tags.elements[face.cell], show(face.centre(mesh), mesh.dim));
                format!("the face of element {number} at {centre}")
            }
        };
        let link = left.and_then(|face| self.link_of(face)).unwrap_or(sides.link);
        Err(unmatched(link, format!("{subject} has no counterpart {} away", show(translation, mesh.dim))))
    }

    fn link_of(&self, face: &Outer) -> Option<&'a Link> {
        let has_face = |link: &&Link| self.entities(face).any(|entity| link.entities.contains(&entity));
        self.contents.links.iter().filter(|link| link.dim + 1 == self.mesh.dim).find(has_face)
    }

    fn coplanar(&self, face: &Outer, other: &Outer) -> bool {
        let (normal, centre) = (self.mesh.geometry(other.cell).face_normal(other.side), other.centre(self.mesh));
        let height = |vertex: u32| dot(normal, minus(self.mesh.points[vertex as usize], centre)).abs();
        face.vertices(self.mesh).all(|vertex| height(vertex) <= self.tolerance * norm(normal))
    }
}
