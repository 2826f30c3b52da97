//! The shear stress and the scalar's flux along the walls of a cross-section.
//!
//! The faces over an edge give the flux's moments with that edge's Bernstein polynomials. The flux is the piecewise
//! polynomial that has those moments, and is continuous along each boundary.

use faer::Mat;
use faer::linalg::solvers::DenseSolveCore;
use itertools::Itertools;

use super::boundary_fluxes::BoundaryFluxes;
use super::face_flux::{FORCE, Flux};
use crate::element::bernstein;
use crate::mesh::{CrossSection, Point, dot};
use crate::space::Space;

/// Each gains a factor of four or more on the jumps between edges.
const SWEEPS: usize = 26;

/// A face of this rank that lies over an edge.
#[derive(Clone, Copy)]
struct Over {
    edge: usize,
    /// Whether each of its cell's vertices lies over the edge's second end.
    is_far: [bool; 4],
}

pub struct SectionWalls {
    /// One for each of the space's sides.
    faces: Vec<Option<Over>>,
    /// Of the wall over each edge.
    areas: Vec<f64>,
    /// Ends of edges that meet, each as an edge and the place of its coefficient there.
    joints: Vec<[(usize, usize); 2]>,
    /// Of the Bernstein polynomials on an edge of length one.
    inverse_mass: Mat<f64>,
    degree: usize,
}

impl SectionWalls {
    /// `corners` gives those of any cell of the mesh.
    pub fn new(space: &Space, section: &CrossSection, corners: &dyn Fn(usize) -> [Point; 4]) -> Self {
        // Each edge's area, and that times the number of its boundary.
        let (mut faces, mut sums) = (Vec::new(), vec![[0.0; 2]; section.walls.len()]);
        for side in &space.sides {
            let corners = corners(space.cell_number(side.batch, side.lane));
            let over = section.wall_under(corners, side.side).map(|(edge, is_far)| Over { edge, is_far });
            if let Some(Over { edge, .. }) = over {
                let area = space.area(side);
                sums[edge] = [sums[edge][0] + area, sums[edge][1] + area * side.patch.boundary as f64];
            }
            faces.push(over);
        }
        space.comm.sum_each(sums.as_flattened_mut());

        let degree = space.element.shared[0][0];
        let ends = section.walls.iter().enumerate().flat_map(|(edge, &(triangle, side))| {
            let boundary = (sums[edge][1] / sums[edge][0]).round() as usize;
            [0, 1].map(|end| ((section.triangles[triangle][(side + 1 + end) % 3], boundary), (edge, end * degree)))
        });
        let joints = ends.into_group_map().into_values().filter_map(|ends| ends.try_into().ok()).sorted().collect();
        let mean = |i: usize, j: usize| bernstein::product_mean(1, [degree - i, i, 0, 0], [degree - j, j, 0, 0]);
        let inverse_mass = Mat::from_fn(degree + 1, degree + 1, mean).partial_piv_lu().inverse();
        Self { faces, areas: sums.iter().map(|sum| sum[0]).collect(), joints, inverse_mass, degree }
    }

    /// Adds a moment to the coefficients on an edge.
    fn add(&self, (edge, place): (usize, usize), moment: Flux, edges: &mut [[Flux; 4]]) {
        for (coefficient, weight) in edges[edge].iter_mut().zip(self.inverse_mass.col(place).iter()) {
            (0..4).for_each(|c| coefficient[c] += weight * moment[c] / self.areas[edge]);
        }
    }

    /// Writes the fluxes for each unit of area, `[edge][node][component]`, without the force's normal part.
    pub fn sample(&self, space: &Space, fluxes: &BoundaryFluxes, values: &mut [f64]) {
        values.fill(0.0);
        for ((side, face), over) in fluxes.faces(space).zip(&self.faces) {
            let (Some(Over { edge, is_far }), normal) = (*over, space.facet(side).normal) else { continue };
            for local in space.element.on_face(side.side) {
                let mut moment = face.moments[local];
                let across = dot([moment[0], moment[1], moment[2]], normal) / dot(normal, normal);
                FORCE.for_each(|a| moment[a] -= across * normal[a]);
                let place = (0..4).filter(|&v| is_far[v]).map(|v| space.element.shared[local][v]).sum();
                self.add((edge, place), moment, bytemuck::cast_slice_mut(values));
            }
        }
        space.comm.sum_each(values);

        let edges: &mut [[Flux; 4]] = bytemuck::cast_slice_mut(values);
        for &[a, b] in (0..SWEEPS).flat_map(|_| &self.joints) {
            // Only the sum of the moments at a joint is known, so the two edges may trade them.
            let response = self.inverse_mass[(0, 0)] * (self.areas[a.0].recip() + self.areas[b.0].recip());
            let traded: Flux = std::array::from_fn(|c| (edges[b.0][b.1][c] - edges[a.0][a.1][c]) / response);
            self.add(a, traded, edges);
            self.add(b, traded.map(|part| -part), edges);
        }
        for edge in edges {
            let basis = |k: usize, at: f64| bernstein::value([self.degree - k, k, 0, 0], [1.0 - at, at, 0.0, 0.0]);
            let value = |at: f64| std::array::from_fn(|c| (0..=self.degree).map(|k| basis(k, at) * edge[k][c]).sum());
            *edge = [0.0, 1.0 / 3.0, 2.0 / 3.0, 1.0].map(value);
        }
    }
}
