//! Profiles from the averages on a cross-section, for an extrusion, which has no planes of its own.
//!
//! A pipe is averaged around its axis, and its profile runs along a diameter, as that of a channel runs from wall to
//! wall. Any other section is averaged along lines of one height.

use std::borrow::Cow;
use std::f64::consts::PI;

use super::cross_section::average;
use super::cross_section_mesh::Stencil;
use super::record::Record;
use super::scalar_moments::{FIRST_FLUX, MEAN, SQUARE, on_section};
use crate::measure::{
    Batch, FlowGeometry, FlowKind, IDENTITY, Moment, SCALAR_MOMENTS, SECTION_MEANS, SECTION_NAMES, SECTION_PRODUCTS,
    SectionMesh,
};
use crate::mesh::{Point, cross, dot, transverse_axes};

/// Between the heights, which lie closer toward both ends.
const GAPS: usize = 96;
/// Gauss's rule with three points on [0, 1].
const RULE: [(f64, f64); 3] =
    [(0.112_701_665_379_258_3, 5.0 / 18.0), (0.5, 4.0 / 9.0), (0.887_298_334_620_741_7, 5.0 / 18.0)];

/// A point that is averaged into one height.
struct RulePoint {
    stencil: Stencil,
    weight: f64,
    /// Streamwise, wall-normal and spanwise.
    directions: [Point; 3],
}

/// How far across the section a height lies, from 0 to 1.
fn share(height: usize) -> f64 {
    (1.0 - (PI * height as f64 / GAPS as f64).cos()) / 2.0
}

/// A polygon that is the wall's, shrunk toward the centre to a height, for the lower half of the heights.
fn ring(mesh: &SectionMesh, centre: [f64; 2], height: usize) -> Vec<RulePoint> {
    let (scale, stream) = (1.0 - 2.0 * share(height), IDENTITY[mesh.axis]);
    let ends = |wall| mesh.wall_nodes(wall).map(|node| [0, 1].map(|i| mesh.nodes[node][i] - centre[i]));
    let radii = || mesh.walls.iter().flat_map(ends).map(|[x, y]| scale * x.hypot(y));
    let (inner, outer) = (radii().fold(f64::MAX, f64::min), radii().fold(0.0, f64::max));
    // Searching all triangles for each probe would be slow.
    let is_near = |&triangle: &usize| {
        let [a, b, c] = mesh.corners(triangle);
        let [radius, first, second] = [centre, b, c].map(|point| (point[0] - a[0]).hypot(point[1] - a[1]));
        (inner - 2.0 * first.max(second)..=outer + 2.0 * first.max(second)).contains(&radius)
    };
    let near: Vec<usize> = (0..mesh.triangles.len()).filter(is_near).collect();

    let of_edge = |wall| {
        let [a, _, _, b] = ends(wall);
        RULE.map(|(along, weight)| {
            let (radial, mut normal) = ([0, 1].map(|i| a[i] + along * (b[i] - a[i])), [0.0; 3]);
            transverse_axes(mesh.axis)
                .into_iter()
                .zip(radial)
                .for_each(|(c, x)| normal[c] = -x / radial[0].hypot(radial[1]));
            let point = [0, 1].map(|i| centre[i] + scale * radial[i]);
            RulePoint {
                stencil: mesh.stencil(mesh.locate(point, near.iter().copied()).0, point),
                weight: weight * (a[0] * b[1] - a[1] * b[0]).abs(),
                directions: [stream, normal, cross(stream, normal)],
            }
        })
    };
    mesh.walls.iter().flat_map(of_edge).collect()
}

/// The line on which one of the section's coordinates has a value.
fn line(mesh: &SectionMesh, coordinate: usize, level: f64, directions: [Point; 3]) -> Vec<RulePoint> {
    let mut points = Vec::new();
    for triangle in 0..mesh.triangles.len() {
        let corners = mesh.corners(triangle);
        let crossing = |v: usize| {
            let (p, q) = (corners[v], corners[(v + 1) % 3]);
            let share = (level - p[coordinate]) / (q[coordinate] - p[coordinate]);
            ((p[coordinate] > level) != (q[coordinate] > level)).then(|| [0, 1].map(|i| p[i] + share * (q[i] - p[i])))
        };
        if let [a, b] = (0..3).filter_map(crossing).collect::<Vec<_>>()[..] {
            points.extend(RULE.map(|(along, weight)| RulePoint {
                stencil: mesh.stencil(triangle, [0, 1].map(|i| a[i] + along * (b[i] - a[i]))),
                weight: weight * (a[1 - coordinate] - b[1 - coordinate]).abs(),
                directions,
            }));
        }
    }
    points
}

/// The heights, and the points of each but a pipe's upper half.
fn points(mesh: &SectionMesh, flow: &FlowGeometry) -> (Vec<f64>, Vec<Vec<RulePoint>>) {
    if flow.kind == FlowKind::Pipe {
        let centre = [0, 1].map(|i| mesh.mean(|node| mesh.nodes[node][i]));
        let heights = (0..=GAPS).map(|height| 2.0 * flow.half_height * share(height));
        return (heights.collect(), (0..=GAPS / 2).map(|height| ring(mesh, centre, height)).collect());
    }

    let stream = flow.stream();
    let normal = if flow.normal() == mesh.axis { 3 - mesh.axis - stream } else { flow.normal() };
    let coordinate = usize::from(transverse_axes(mesh.axis)[1] == normal);
    let directions =
        if flow.is_plane() { flow.directions } else { [stream, normal, 3 - stream - normal].map(|a| IDENTITY[a]) };
    let [low, high] = mesh.range(coordinate);
    let at = |share: f64| low + (high - low) * share;
    // A line that only touches the section has no length.
    let points = (0..=GAPS).map(|height| line(mesh, coordinate, at(share(height).clamp(1e-9, 1.0 - 1e-9)), directions));
    ((0..=GAPS).map(|height| at(share(height))).collect(), points.collect())
}

/// At each node, the means and the covariances of one batch. Unlike raw products, these are smooth enough for cubics.
fn centred(batch: &Batch, nodes: usize) -> Vec<[f64; SECTION_NAMES.len()]> {
    let of = |node: usize, moment: usize| {
        let means =
            moment.checked_sub(SECTION_MEANS).map(|product| SECTION_PRODUCTS[product].map(|c| average(batch, node, c)));
        average(batch, node, moment) - means.map_or(0.0, |[a, b]| a * b)
    };
    (0..nodes).map(|node| std::array::from_fn(|moment| of(node, moment))).collect()
}

/// The raw moments at one height.
fn moments(mesh: &SectionMesh, points: &[RulePoint], fields: &[[f64; SECTION_NAMES.len()]]) -> [f64; Moment::COUNT] {
    use Moment::*;
    let (mut sums, total) = ([0.0; Moment::COUNT], points.iter().map(|probe| probe.weight).sum::<f64>());
    for RulePoint { stencil, weight, directions } in points {
        let [u, v, w, p, uu, vv, ww, uv, uw, vw, pp] = std::array::from_fn(|c| stencil.value(|node| fields[node][c]));
        let (mean, stresses) = (directions.map(|d| dot(d, [u, v, w])), [[uu, uv, uw], [uv, vv, vw], [uw, vw, ww]]);
        let product =
            |a: usize, b: usize| dot(directions[a], stresses.map(|row| dot(row, directions[b]))) + mean[a] * mean[b];
        let normal = transverse_axes(mesh.axis).map(|c| directions[1][c]);
        let shear = stencil.slope(normal, |node| dot(directions[0], [0, 1, 2].map(|c| fields[node][c])));

        let firsts = [(U, mean[0]), (V, mean[1]), (W, mean[2]), (P, p), (Pp, pp + p * p), (DuDy, shear)];
        let seconds =
            [Uu, Vv, Ww, Uv, Uw, Vw].into_iter().zip(SECTION_PRODUCTS).map(|(moment, [a, b])| (moment, product(a, b)));
        firsts.into_iter().chain(seconds).for_each(|(moment, value)| sums[moment as usize] += weight / total * value);
    }
    sums
}

/// A scalar's raw moments at one height.
fn scalar_moments(mesh: &SectionMesh, points: &[RulePoint], batch: &Batch) -> [f64; SCALAR_MOMENTS] {
    let (mut sums, total) = ([0.0; SCALAR_MOMENTS], points.iter().map(|probe| probe.weight).sum::<f64>());
    let mean = |node: usize| on_section(batch, node, MEAN);
    for RulePoint { stencil, weight, directions } in points {
        // The raw product of the scalar and what has this mean, by way of their covariance.
        let product = |moment: usize, other: &dyn Fn(usize) -> f64| {
            stencil.value(|node| on_section(batch, node, moment) - mean(node) * other(node))
                + stencil.value(mean) * stencil.value(other)
        };
        let fluxes = [0, 1, 2].map(|c| product(FIRST_FLUX + c, &|node| average(batch, node, c)));
        let slope = stencil.slope(transverse_axes(mesh.axis).map(|c| directions[1][c]), mean);
        let [along, normal] = [0, 1].map(|axis| dot(directions[axis], fluxes));
        let values = [stencil.value(mean), product(SQUARE, &mean), along, normal, slope];
        sums.iter_mut().zip(values).for_each(|(sum, value)| *sum += weight / total * value);
    }
    sums
}

/// What lies across a pipe's axis, where the normal and the span have turned round.
fn opposite(mut moments: [f64; Moment::COUNT]) -> [f64; Moment::COUNT] {
    use Moment::*;
    [V, W, Uv, Uw, DuDy].into_iter().for_each(|odd| moments[odd as usize] *= -1.0);
    moments
}

fn opposite_scalar([mean, square, flux_u, flux_v, slope]: [f64; SCALAR_MOMENTS]) -> [f64; SCALAR_MOMENTS] {
    [mean, square, flux_u, -flux_v, -slope]
}

/// A batch's sums at all heights, from its means at those that have points.
fn at_all_heights<const N: usize>(
    mut rows: Vec<[f64; N]>,
    opposite: fn([f64; N]) -> [f64; N],
    samples: u64,
) -> Vec<f64> {
    (rows.len()..=GAPS).for_each(|height| rows.push(opposite(rows[GAPS - height])));
    rows.into_iter().flatten().map(|mean| mean * samples as f64).collect()
}

/// A record whose profiles are unknown, so that all which follows from them is too.
fn without_profiles(mut record: Record, flow: &FlowGeometry) -> Record {
    let averages = &mut record.averages;
    averages.heights = (0..=GAPS).map(|height| 2.0 * flow.half_height * share(height)).collect();
    (averages.datum, averages.lacks_profiles) = (vec![0.0; GAPS + 1], true);
    for batch in &mut averages.batches {
        batch.moments = vec![f64::NAN; (GAPS + 1) * Moment::COUNT];
        batch.scalar = vec![f64::NAN; (GAPS + 1) * SCALAR_MOMENTS];
    }
    record
}

/// The record with profiles made from its section. One that has planes of its own, or no statistics, stays as it is.
pub fn with_profiles(record: &Record) -> Cow<'_, Record> {
    let mesh = &record.averages.section;
    let Some(flow) = record.flow.as_ref().filter(|_| record.averages.heights.is_empty()) else {
        return Cow::Borrowed(record);
    };
    match (mesh.nodes.is_empty(), record.averages.batches.is_empty()) {
        (true, true) => return Cow::Borrowed(record),
        (true, false) => return Cow::Owned(without_profiles(record.clone(), flow)),
        _ => (),
    }
    let ((heights, points), mut filled) = (points(mesh, flow), record.clone());
    for batch in &mut filled.averages.batches {
        let fields = centred(batch, mesh.nodes.len());
        let rows = points.iter().map(|points| moments(mesh, points, &fields)).collect();
        batch.moments = at_all_heights(rows, opposite, batch.samples);
        if !batch.section_scalar.is_empty() {
            let rows = points.iter().map(|points| scalar_moments(mesh, points, batch)).collect();
            batch.scalar = at_all_heights(rows, opposite_scalar, batch.samples);
        }
    }

    let averages = &mut filled.averages;
    (averages.datum, averages.heights, averages.from_section) = (vec![0.0; heights.len()], heights, true);
    Cow::Owned(filled)
}
