//! Means, stresses and the wall stress on a cross-section. Components are along the mesh's own axes.

use super::record::{Batch, SectionLayout};
use super::uncertainty::Estimate;
use super::window::{Batched, Profile, Window};
use crate::measure::sample::{SECTION_MEANS, SECTION_NAMES, SECTION_PRODUCTS};
use crate::mesh::{Point, dot};

/// A bulk velocity below this share of the largest mean speed is no stream, and no measure of a secondary flow.
const LEAST_BULK: f64 = 0.01;

/// One of `SECTION_NAMES` at a node, raw.
pub fn average(batch: &Batch, node: usize, moment: usize) -> f64 {
    batch.section[node * SECTION_NAMES.len() + moment] / batch.samples as f64
}

/// A mean, or a covariance about the means of the whole window, in one batch.
fn centred(window: &Window, batch: &Batch, node: usize, moment: usize) -> f64 {
    let Some(product) = moment.checked_sub(SECTION_MEANS) else { return average(batch, node, moment) };
    let [[own_a, own_b], [mean_a, mean_b]] =
        [batch, &window.total].map(|batch| SECTION_PRODUCTS[product].map(|c| average(batch, node, c)));
    average(batch, node, moment) - own_a * mean_b - mean_a * (own_b - mean_b)
}

/// The moment that is the product of two components.
fn product(a: usize, b: usize) -> usize {
    SECTION_MEANS + SECTION_PRODUCTS.iter().position(|&pair| pair == [a.min(b), a.max(b)]).expect("all are sampled")
}

/// A batch's vector along that of the window. Unlike its size, this has the window's size as its mean.
fn along(own: Point, mean: Point) -> f64 {
    dot(own, mean) / dot(mean, mean).sqrt().max(f64::MIN_POSITIVE)
}

fn largest<T>(items: impl Iterator<Item = T>, size: impl Fn(&T) -> f64) -> T {
    items.max_by(|a, b| size(a).total_cmp(&size(b))).expect("a section has triangles")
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
    /// The mean over the walls of the size of their mean stress.
    pub wall_stress_size: Option<Estimate>,
    /// The largest mean velocity along the stream, which a duct has at its centre.
    pub centre: Estimate,
    /// The largest variance of each component, and the largest shear stress that carries streamwise momentum.
    pub peak_variances: [Estimate; 3],
    pub peak_shear_stress: Estimate,
    /// In a duct: the largest mean speed within the section, over the bulk velocity.
    pub secondary_flow: Option<Estimate>,
}

impl<'a> SectionMeans<'a> {
    pub fn new(window: &Window<'a>) -> Option<Self> {
        let layout = Some(&window.record.averages.section).filter(|layout| !layout.nodes.is_empty())?;
        let (nodes, stream) = (layout.nodes.len(), window.flow.stream());
        let means = |c: usize| window.listed(nodes, |batch, node| average(batch, node, c));
        let fields: [Profile; SECTION_NAMES.len()] = std::array::from_fn(|moment| {
            window.listed(nodes, |batch, node| centred(window, batch, node, moment)).profile()
        });

        let points = layout.wall_points();
        let stresses = [0, 1, 2].map(|c| {
            window.listed(points.len(), |batch, point| {
                window.record.viscosity * points[point].0.slope(points[point].1, |node| average(batch, node, c))
            })
        });
        let perimeter: f64 = points.iter().map(|point| point.2).sum();
        let over_walls =
            |values: &[f64]| values.iter().zip(&points).map(|(value, point)| value * point.2).sum::<f64>() / perimeter;

        let wall_stresses = stresses.each_ref().map(Batched::profile);
        let sizes = window.listed(points.len(), |batch, point| {
            let own = [0, 1, 2].map(|c| points[point].0.slope(points[point].1, |node| average(batch, node, c)));
            window.record.viscosity * along(own, wall_stresses.each_ref().map(|stress| stress.values[point]))
        });

        let mean = |moment: usize, node: usize| fields[moment].values[node];
        let within = |vector: Point| [0, 1, 2].map(|c| if c == layout.axis { 0.0 } else { vector[c] });
        // The size of a vector of three fields, where that is the largest.
        let peak = |moments: [usize; 3], part: &dyn Fn(Point) -> Point| {
            let vector = |node: usize| part(moments.map(|moment| mean(moment, node)));
            let node = largest(0..nodes, |&node| dot(vector(node), vector(node)));
            let own = |batch: &Batch| moments.map(|moment| centred(window, batch, node, moment));
            window.listed(1, |batch, _| along(own(batch), vector(node))).estimate(|values| values[0])
        };
        let (fastest, secondary) = (peak([0, 1, 2], &|vector| vector), peak([0, 1, 2], &within));
        let bulk = means(stream).estimate(|values| layout.mean(|node| values[node]));
        let has_stream = window.flow.is_duct() && bulk.value.abs() > LEAST_BULK * fastest.value;
        let centre = largest(layout.lattice(), |stencil| stencil.value(|node| mean(stream, node)).abs());
        Some(Self {
            layout,
            mean_wall_stress: (!points.is_empty()).then(|| stresses[stream].estimate(over_walls)),
            wall_stress_size: (!points.is_empty()).then(|| sizes.estimate(over_walls)),
            wall_stresses,
            bulk,
            centre: means(stream).estimate(|values| centre.value(|node| values[node])),
            peak_variances: [0, 1, 2].map(|c| peak([product(c, c); 3], &|[variance, ..]| [variance, 0.0, 0.0])),
            peak_shear_stress: peak([0, 1, 2].map(|c| product(stream, c)), &within),
            secondary_flow: has_stream.then(|| secondary.scaled(bulk.value.abs().recip())),
            fields,
        })
    }
}
