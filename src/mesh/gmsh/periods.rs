//! The periods of a mesh, and its vertices as images of one another under them.

use std::collections::BTreeMap;

use super::cells::extent;
use crate::error::{Error, Result};
use crate::mesh::geometry::{dot, moved};
use crate::mesh::simplices::{Image, Mesh, Point};

/// A translation, in whole periods.
pub type Shift = [i8; 3];

/// Two vertices, of which `upper` is `lower` shifted.
pub struct VertexPair {
    pub upper: u32,
    pub lower: u32,
    pub shift: Shift,
}

/// No link spans more periods than this.
const REACH: i8 = 2;
/// Two places are one if they are within both of these shares: of the mesh's extent, and of its thinnest outer cell.
const OF_EXTENT: f64 = 1e-5;
const OF_THINNEST: f64 = 1e-2;

/// How near two places are if they are one, on the faces of some cells.
pub fn tolerance(mesh: &Mesh, cells: impl Iterator<Item = usize>) -> f64 {
    let thinnest = cells.map(|cell| mesh.geometry(cell).thickness()).fold(f64::MAX, f64::min);
    f64::min(OF_EXTENT * extent(mesh), OF_THINNEST * thinnest)
}

pub fn shifted(point: Point, shift: Shift, periods: &[Point; 3]) -> Point {
    (0..3).fold(point, |point, p| moved(point, shift[p].into(), periods[p]))
}

pub fn near(a: Point, b: Point, tolerance: f64) -> bool {
    (0..3).all(|axis| (a[axis] - b[axis]).abs() <= tolerance)
}

/// The shortest independent translations. Each points up the axis that it is nearest to, and takes that axis's place.
pub fn periods(mut translations: Vec<Point>, tolerance: f64) -> [Point; 3] {
    translations.sort_by(|a, b| dot(*a, *a).total_cmp(&dot(*b, *b)));
    let mut periods = [None; 3];
    let mut orthogonal: Vec<Point> = Vec::new();
    for translation in translations {
        let new = orthogonal.iter().fold(translation, |rest, &old| moved(rest, -dot(rest, old) / dot(old, old), old));
        let free = (0..3).filter(|&a| periods[a].is_none());
        let axis = free.max_by(|&a, &b| translation[a].abs().total_cmp(&translation[b].abs()));
        if let Some(axis) = axis.filter(|_| !near(new, [0.0; 3], 4.0 * tolerance)) {
            periods[axis] = Some(moved([0.0; 3], translation[axis].signum(), translation));
            orthogonal.push(new);
        }
    }
    periods.map(Option::unwrap_or_default)
}

/// A translation in whole periods, if it is one.
pub fn shift(translation: Point, periods: &[Point; 3], tolerance: f64) -> Option<Shift> {
    let range = |p: usize| if periods[p] == [0.0; 3] { 0..=0 } else { -REACH..=REACH };
    let mut shifts = itertools::iproduct!(range(0), range(1), range(2)).map(Shift::from);
    shifts.find(|&shift| near(shifted([0.0; 3], shift, periods), translation, tolerance))
}

/// Sets the images. Copies move to exactly where their masters put them.
pub fn resolve(mesh: &mut Mesh, pairs: &[VertexPair]) -> Result<()> {
    let mut neighbours: BTreeMap<u32, Vec<(u32, [i32; 3])>> = BTreeMap::new();
    for &VertexPair { upper, lower, shift } in pairs {
        neighbours.entry(lower).or_default().push((upper, shift.map(i32::from)));
        neighbours.entry(upper).or_default().push((lower, shift.map(|s| -i32::from(s))));
    }
    while let Some(&first) = neighbours.keys().next() {
        let mut copies = Vec::new();
        let mut pending = vec![(first, [0; 3])];
        while let Some((vertex, at)) = pending.pop() {
            if let Some(next) = neighbours.remove(&vertex) {
                copies.push((vertex, at));
                pending.extend(next.into_iter().map(|(other, step)| (other, [0, 1, 2].map(|p| at[p] + step[p]))));
            }
        }
        identify(mesh, &copies)?;
    }
    Ok(())
}

/// Makes the lowest of these vertices the master of all. Each comes with its shift from the first.
fn identify(mesh: &mut Mesh, copies: &[(u32, [i32; 3])]) -> Result<()> {
    let lowest = [0, 1, 2].map(|p| copies.iter().map(|(_, at)| at[p]).min().unwrap_or(0));
    if copies.iter().any(|(_, at)| (0..3).any(|p| at[p] - lowest[p] > i8::MAX.into())) {
        return Err(Error::input("the periodic links chain more than 127 periods; mesh one period only"));
    }
    let master = match copies.iter().find(|(_, at)| *at == lowest) {
        Some(&(vertex, _)) => vertex,
        // In a hexagon, say, no copy is lowest along every period: the master is then a point outside the cells.
        None => {
            let master = mesh.points.len() as u32;
            mesh.points.push(shifted(mesh.points[copies[0].0 as usize], lowest.map(|s| s as i8), &mesh.periods));
            mesh.images.push(Image { master, shift: [0; 3] });
            master
        }
    };
    for &(vertex, at) in copies {
        let shift = [0, 1, 2].map(|p| (at[p] - lowest[p]) as i8);
        mesh.images[vertex as usize] = Image { master, shift };
        mesh.points[vertex as usize] = shifted(mesh.points[master as usize], shift, &mesh.periods);
    }
    Ok(())
}
