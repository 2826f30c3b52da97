//! The friction and the pressure along the walls, at stations along the stream.
//!
//! A line is the part of one boundary that faces one way. A station's weight is one on its own plane across the stream,
//! and falls linearly to the next; there are two stations to a face.

use std::collections::BTreeMap;

use itertools::Itertools;

use super::boundary_fluxes::BoundaryFluxes;
use super::face_flux::FluxValues;
use super::flow_geometry::{IDENTITY, nearest_axis};
use crate::mesh::{Mesh, Point, dot, moved, norm, unit};
use crate::space::Space;

/// A face whose normal is nearer than this to the stream has no friction along that.
const HEAD_ON: f64 = 1e-3;
/// Nearer than this, the way that it looks across the stream may be an accident of the mesh. A line needs other faces.
const NEARLY_HEAD_ON: f64 = 0.25;

/// The first three say whose it is, and the rest are weighted integrals.
#[derive(Clone, Copy, Debug, Default, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
pub struct WallStation {
    pub line: f64,
    pub boundary: f64,
    /// Twice the axis that the wall faces the fluid along, and one more if it faces down that.
    pub facing: f64,
    pub weight: f64,
    pub position: f64,
    pub friction: f64,
    pub pressure: f64,
}

/// A boundary's number, and the way that a face looks.
type Class = [usize; 2];

pub struct WallLines {
    axis: usize,
    /// With the positions of its stations, and the place of the first among all.
    lines: Vec<(Class, Vec<f64>, usize)>,
    values: FluxValues,
}

/// The part of the stream's direction that lies within a face, and the way that it looks.
fn tangent(axis: usize, outward: Point) -> Option<(Point, usize)> {
    let (tangent, mut across) = (moved(IDENTITY[axis], -unit(outward)[axis], unit(outward)), outward);
    across[axis] = 0.0;
    (norm(tangent) > HEAD_ON)
        .then(|| (tangent, 2 * nearest_axis(across) + usize::from(across[nearest_axis(across)] > 0.0)))
}

/// The stations of each unbroken stretch of some faces, from the range of each along the stream.
fn stations(mut ranges: Vec<[f64; 2]>) -> Vec<Vec<f64>> {
    ranges.sort_by(|a, b| a[0].total_cmp(&b[0]));
    let mut lines = Vec::new();
    while let Some(&[start, mut end]) = ranges.first() {
        let touches = |&&[low, high]: &&[f64; 2]| {
            let touches = low <= end + 1e-6 * (high - low);
            end = if touches { end.max(high) } else { end };
            touches
        };
        let count = ranges.iter().take_while(touches).count();
        let own = ranges.drain(..count).collect_vec();
        let next = |&x: &f64| {
            let covering = own.iter().filter(|&&[low, high]| (x - (low + high) / 2.0).abs() <= 0.501 * (high - low));
            let (sum, squares) =
                covering.fold((0.0, 0.0), |(a, b), [low, high]| (a + high - low, b + (high - low).powi(2)));
            (x < end).then(|| if x + 0.75 * squares / sum < end { x + 0.5 * squares / sum } else { end })
        };
        lines.push(std::iter::successors(Some(start), next).collect());
    }
    lines
}

impl WallLines {
    pub fn new(space: &Space, mesh: &Mesh, axis: usize) -> Self {
        let (mut ranges, mut oblique) = (BTreeMap::<Class, Vec<[f64; 2]>>::new(), Vec::new());
        for face in mesh.boundary.iter().filter(|face| space.patches[face.patch as usize].is_wall) {
            let Some((tangent, facing)) = tangent(axis, mesh.face_normal(face)) else { continue };
            let range = mesh.face_corners(face).map(|corner| corner[axis]).into_iter().minmax().into_option();
            let class = [space.patches[face.patch as usize].boundary, facing];
            ranges.entry(class).or_default().extend(range.map(<[f64; 2]>::from));
            oblique.extend((norm(tangent) > NEARLY_HEAD_ON).then(|| (class, mesh.face_centre(face)[axis])));
        }
        let all =
            ranges.into_iter().flat_map(|(class, ranges)| stations(ranges).into_iter().map(move |line| (class, line)));
        let mut lines = Vec::new();
        for (class, positions) in
            all.filter(|(class, line)| oblique.iter().any(|(other, x)| other == class && reaches(line, *x)))
        {
            lines.push((class, positions, count(&lines)));
        }
        let points = |side: usize| space.element.faces[side].iter().map(|point| point.at).collect();
        Self { axis, lines, values: FluxValues::new(&space.element, points) }
    }

    pub fn stations(&self) -> usize {
        count(&self.lines)
    }

    pub fn sample(&self, space: &Space, fluxes: &BoundaryFluxes, sums: &mut [f64]) {
        sums.fill(0.0);
        let stations: &mut [WallStation] = bytemuck::cast_slice_mut(sums);
        for (side, face) in fluxes.faces(space).filter(|(side, _)| side.patch.is_wall) {
            let facet = space.facet(side);
            let Some((tangent, facing)) = tangent(self.axis, facet.normal) else { continue };
            let middle = facet.corners.iter().map(|corner| corner[self.axis]).sum::<f64>() / 3.0;
            let mut lines = self.lines.iter().filter(|line| line.0 == [side.patch.boundary, facing]);
            let Some((_, positions, first)) = lines.find(|line| reaches(&line.1, middle)) else { continue };
            for (point, [x, y, z, _]) in space.element.faces[side.side].iter().zip(self.values.of(side, face)) {
                let position = space.position(side.batch, side.lane, point.at)[self.axis];
                let next = positions.partition_point(|&other| other < position).clamp(1, positions.len() - 1);
                let share = (position - positions[next - 1]) / (positions[next] - positions[next - 1]);
                for (station, share) in stations[first + next - 1..].iter_mut().zip([1.0 - share, share]) {
                    let weight = share * point.weight * norm(tangent);
                    station.weight += weight * space.area(side);
                    station.position += weight * space.area(side) * position;
                    station.friction += weight * dot([x, y, z], unit(tangent));
                    station.pressure +=
                        weight * dot([x, y, z], unit(facet.normal)) * space.area(side) / norm(facet.normal);
                }
            }
        }
        space.comm.sum_each(bytemuck::cast_slice_mut(stations));
        for (line, ([boundary, facing], positions, first)) in self.lines.iter().enumerate() {
            for station in &mut stations[*first..][..positions.len()] {
                [station.line, station.boundary, station.facing] =
                    [line, *boundary, *facing].map(|number| number as f64);
            }
        }
    }
}

/// Whether a position lies between the first and the last of some stations.
fn reaches(stations: &[f64], x: f64) -> bool {
    (stations[0]..=stations[stations.len() - 1]).contains(&x)
}

fn count(lines: &[(Class, Vec<f64>, usize)]) -> usize {
    lines.last().map_or(0, |(_, positions, first)| first + positions.len())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn there_are_two_stations_to_a_face_and_a_line_for_each_stretch() {
        let lines = stations(vec![[5.0, 9.0], [1.0, 2.0], [0.0, 1.0], [0.0, 1.0]]);
        assert_eq!(lines, [vec![0.0, 0.5, 1.0, 1.5, 2.0], vec![5.0, 7.0, 9.0]]);
    }
}
