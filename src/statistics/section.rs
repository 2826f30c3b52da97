//! Means, stresses and the wall stress on a cross-section. Components are along the mesh's own axes.

use super::record::{Batch, SectionLayout};
use super::triangles::EDGE_WEIGHTS;
use super::uncertainty::Estimate;
use super::window::{Profile, Window};
use crate::measure::sample::{SECTION_MEANS, SECTION_NAMES, SECTION_PRODUCTS};
use crate::mesh::across;

/// One of `SECTION_NAMES` at a node, raw.
pub fn average(batch: &Batch, node: usize, moment: usize) -> f64 {
    batch.section[node * SECTION_NAMES.len() + moment] / batch.samples as f64
}

pub struct SectionMeans<'a> {
    pub layout: &'a SectionLayout,
    /// At each node: the means, and then the covariances, of `SECTION_NAMES`.
    pub fields: [Profile; SECTION_NAMES.len()],
    /// `ν ∂U/∂n` along each axis, at the four nodes of each edge of a wall.
    pub wall_stresses: [Profile; 3],
    /// Along the stream: the mean over the walls, if there are any, and the bulk velocity.
    pub mean_wall_stress: Option<Estimate>,
    pub bulk: Estimate,
    /// In a duct: the largest mean speed within the section, over the bulk velocity.
    pub secondary_flow: Option<Estimate>,
}

impl<'a> SectionMeans<'a> {
    pub fn new(window: &Window<'a>) -> Option<Self> {
        let layout = Some(&window.record.averages.section).filter(|layout| !layout.nodes.is_empty())?;
        let (nodes, stream) = (layout.nodes.len(), window.flow.stream());
        let means = |c: usize| window.listed(nodes, |batch, node| average(batch, node, c));
        let covariance = |moment: usize, [a, b]: [usize; 2]| {
            window.listed(nodes, |batch, node| {
                let ([own_a, own_b], [mean_a, mean_b]) =
                    ([a, b].map(|c| average(batch, node, c)), [a, b].map(|c| average(&window.total, node, c)));
                average(batch, node, moment) - own_a * mean_b - mean_a * (own_b - mean_b)
            })
        };
        let fields: [Profile; SECTION_NAMES.len()] =
            std::array::from_fn(|moment| match moment.checked_sub(SECTION_MEANS) {
                None => means(moment).profile(),
                Some(product) => covariance(moment, SECTION_PRODUCTS[product]).profile(),
            });

        // For each node of each edge of a wall: its stencil, the unit normal, and the length that it stands for.
        let of_edge = |wall @ &[triangle, side]: &[usize; 2]| {
            let (gradients, area) = layout.shape(triangle);
            let steepness = gradients[side][0].hypot(gradients[side][1]);
            layout.wall_nodes(wall).into_iter().zip(EDGE_WEIGHTS).map(move |(node, weight)| {
                (
                    layout.stencil(triangle, layout.nodes[node]),
                    gradients[side].map(|x| x / steepness),
                    2.0 * area * steepness * weight,
                )
            })
        };
        let points: Vec<_> = layout.walls.iter().flat_map(of_edge).collect();
        let stresses = [0, 1, 2].map(|c| {
            window.listed(points.len(), |batch, point| {
                window.record.viscosity * points[point].0.slope(points[point].1, |node| average(batch, node, c))
            })
        });
        let perimeter: f64 = points.iter().map(|point| point.2).sum();
        let over_walls =
            |values: &[f64]| values.iter().zip(&points).map(|(value, point)| value * point.2).sum::<f64>() / perimeter;

        let bulk = means(stream).estimate(|values| layout.mean(|node| values[node]));
        let within = |node: usize| across(layout.axis).map(|c| fields[c].values[node]);
        let speed = |node: usize| within(node)[0].hypot(within(node)[1]);
        let fastest = (0..nodes).max_by(|&a, &b| speed(a).total_cmp(&speed(b))).unwrap_or_default();
        let along = |batch: &Batch, _| {
            let parts = across(layout.axis).into_iter().zip(within(fastest));
            parts.map(|(c, mean)| mean * average(batch, fastest, c)).sum::<f64>()
                / speed(fastest).max(f64::MIN_POSITIVE)
        };
        let secondary = window.listed(1, along).estimate(|values| values[0]).scaled(bulk.value.abs().recip());
        Some(Self {
            layout,
            mean_wall_stress: (!points.is_empty()).then(|| stresses[stream].estimate(over_walls)),
            wall_stresses: stresses.map(|stress| stress.profile()),
            bulk,
            secondary_flow: Some(secondary).filter(|flow| window.flow.is_duct() && flow.value.is_finite()),
            fields,
        })
    }
}
