//! Means, stresses and the wall stress on a cross-section. Components are along the mesh's own axes.

use super::symmetry::Symmetries;
use super::uncertainty::Estimate;
use super::wall_spline::WallSpline;
use super::window::{Batched, Profile, Window};
use crate::measure::{Batch, SECTION_MEANS, SECTION_NAMES, SECTION_PRODUCTS, SectionMesh};
use crate::mesh::{Point, dot, moved, norm};

/// A bulk velocity below this share of the largest mean speed is no stream, and no measure of a secondary flow.
const LEAST_BULK: f64 = 0.01;
/// The places of u, v and w in `SECTION_NAMES`.
const VELOCITY: [usize; 3] = [0, 1, 2];

/// One of `SECTION_NAMES` at a node, raw.
pub fn average(batch: &Batch, node: usize, moment: usize) -> f64 {
    batch.section[node * SECTION_NAMES.len() + moment] / batch.samples as f64
}

/// One component of the flux at one of `SectionMesh::wall_points`. An old record has none.
pub fn wall_flux(batch: &Batch, point: usize, component: usize) -> Option<f64> {
    Some(batch.section_walls.get(4 * point + component)? / batch.samples as f64)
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
    dot(own, mean) / norm(mean).max(f64::MIN_POSITIVE)
}

fn largest<T>(items: impl Iterator<Item = T>, size: impl Fn(&T) -> f64) -> T {
    items.max_by(|a, b| size(a).total_cmp(&size(b))).expect("a section has triangles")
}

/// The size of a vector of three fields, at the node where that is the largest. A component is zero unless it `counts`.
fn peak(window: &Window, fields: &[Profile], moments: [usize; 3], counts: [bool; 3]) -> Estimate {
    let mean = |node: usize| [0, 1, 2].map(|c| if counts[c] { fields[moments[c]].values[node] } else { 0.0 });
    let node = largest(0..fields[0].values.len(), |&node| dot(mean(node), mean(node)));
    let own = |batch: &Batch| moments.map(|moment| centred(window, batch, node, moment));
    window.listed(1, |batch, _| along(own(batch), mean(node))).estimate(|values| values[0])
}

/// A vector's component along the stream, which between plane walls need not be an axis.
fn streamwise(Window { flow, .. }: &Window, component: impl Fn(usize) -> f64) -> f64 {
    if flow.is_plane() { dot(flow.directions[0], VELOCITY.map(component)) } else { component(flow.stream()) }
}

/// At the points of the walls, and over all of them if there are any.
struct WallStress {
    components: [Profile; 3],
    folded: Profile,
    /// Of the component along the stream, in each batch.
    mean: Batched,
    mean_size: Option<Estimate>,
}

impl WallStress {
    fn new(window: &Window, mesh: &SectionMesh) -> Self {
        let (points, viscosity) = (mesh.wall_points(), window.record.viscosity);
        let stress = |batch: &Batch, point: usize, c: usize| {
            wall_flux(batch, point, c)
                .unwrap_or_else(|| viscosity * points[point].slope(|node| average(batch, node, c)))
        };
        let stresses = VELOCITY.map(|c| window.listed(points.len(), |batch, point| stress(batch, point, c)));
        let overall = |point: usize| VELOCITY.map(|c| stress(&window.total, point, c));
        let largest = (0..points.len()).map(|point| norm(overall(point))).fold(0.0, f64::max);
        let spline = WallSpline::new(mesh, |a, b| norm(moved(overall(a), -1.0, overall(b))) <= 1e-6 * largest);
        let stresses = stresses.map(|stress| stress.map(|values| spline.project(values)));
        let (components, symmetries) = (stresses.each_ref().map(Batched::profile), Symmetries::new(mesh, &window.flow));
        let folded = stresses[window.flow.stream()].map(|values| symmetries.fold_on_walls(values)).profile();
        let sizes = window.listed(points.len(), |batch, point| {
            let mean = components.each_ref().map(|stress| stress.values[point]);
            along(VELOCITY.map(|c| stress(batch, point, c)), mean)
        });

        let perimeter: f64 = points.iter().map(|point| point.length).sum();
        let mean = |values: &[f64]| {
            values.iter().zip(&points).map(|(value, point)| value * point.length).sum::<f64>() / perimeter
        };
        let mean_size = (!points.is_empty()).then(|| sizes.estimate(mean));
        let streamwise = window.listed(points.len(), |batch, point| streamwise(window, |c| stress(batch, point, c)));
        let mean = streamwise.map(|values| vec![mean(&spline.project(values))]);
        Self { components, folded, mean, mean_size }
    }
}

pub struct SectionMeans<'a> {
    pub mesh: &'a SectionMesh,
    /// At each node: the means, and then the covariances, of `SECTION_NAMES`.
    pub fields: [Profile; SECTION_NAMES.len()],
    /// The shear stress along each axis, at the four nodes of each edge of a wall.
    pub wall_stresses: [Profile; 3],
    /// That along the stream, folded over the flow's symmetries.
    pub folded_wall_stress: Profile,
    /// Along the stream: the mean over the walls, if there are any, and the bulk velocity.
    pub mean_wall_stress: Option<Estimate>,
    pub bulk: Estimate,
    /// That mean in each batch.
    pub wall_stress_in_time: Batched,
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
        let mesh = Some(&window.record.averages.section).filter(|mesh| !mesh.nodes.is_empty())?;
        let (nodes, stream) = (mesh.nodes.len(), window.flow.stream());
        let fields: [Profile; SECTION_NAMES.len()] = std::array::from_fn(|moment| {
            window.listed(nodes, |batch, node| centred(window, batch, node, moment)).profile()
        });
        let walls = WallStress::new(window, mesh);

        let speeds = window.listed(nodes, |batch, node| streamwise(window, |c| average(batch, node, c)));
        let bulk = speeds.estimate(|values| mesh.mean(|node| values[node]));
        let centre = largest(mesh.sample_points(), |stencil| stencil.value(|node| fields[stream].values[node]).abs());

        let peak = |moments, counts| peak(window, &fields, moments, counts);
        let within = [0, 1, 2].map(|c| c != mesh.axis);
        let (fastest, secondary) = (peak(VELOCITY, [true; 3]), peak(VELOCITY, within));
        let has_stream = window.flow.is_duct() && bulk.value.abs() > LEAST_BULK * fastest.value;
        Some(Self {
            mesh,
            wall_stresses: walls.components,
            folded_wall_stress: walls.folded,
            mean_wall_stress: walls.mean_size.map(|_| walls.mean.estimate(|mean| mean[0])),
            wall_stress_in_time: walls.mean,
            wall_stress_size: walls.mean_size,
            bulk,
            centre: speeds.estimate(|values| centre.value(|node| values[node])),
            peak_variances: VELOCITY.map(|c| peak([product(c, c); 3], [true, false, false])),
            peak_shear_stress: peak(VELOCITY.map(|c| product(stream, c)), within),
            secondary_flow: has_stream.then(|| secondary.scaled(bulk.value.abs().recip())),
            fields,
        })
    }

    /// Of a component of the velocity, at each node.
    pub fn mean(&self, component: usize) -> &[f64] {
        &self.fields[component].values
    }

    pub fn covariance(&self, a: usize, b: usize) -> &[f64] {
        &self.fields[product(a, b)].values
    }

    /// At each node, half the sum of the velocity's variances.
    pub fn turbulent_energy(&self) -> Vec<f64> {
        let variances = VELOCITY.map(|c| self.covariance(c, c));
        (0..self.mesh.nodes.len()).map(|node| variances.iter().map(|of| of[node]).sum::<f64>() / 2.0).collect()
    }
}
