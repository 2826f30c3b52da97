//! Additive Schwarz on the vertex stars: an exact solve on the nodes around each vertex, and the sum of the results.
//!
//! The vertices' hat functions weight that sum, which saves a sixth of the iterations. They weight the results alone,
//! so that a star ignores any pressure gradient in its load. Only for conjugate gradients does each side get their root.

use std::collections::HashMap;

use faer::Mat;
use itertools::Itertools;
use rayon::prelude::*;

use super::overlap::Overlap;
use super::star_inverse::{self, Tile, constrained_inverse, padded, tile_count};
use crate::error::Result;
use crate::parallel::profile::{self, Phase};
use crate::parallel::{Scatter, set_up};
use crate::simd::{Real, Simd, dispatch};
use crate::solver::dense_ldlt::singular;
use crate::solver::preconditioner::{Role, System};

/// The stars of one task.
const GROUP: usize = 16;

/// A cell's matrix, and its row of the divergence if that is constrained.
type Blocks = (Mat<f64>, Mat<f64>);

/// Some stars, one after the other in each list.
struct Group<T> {
    sizes: Vec<usize>,
    tiles: Vec<Tile>,
    /// For each unknown: its place in the overlap, the factors of its load and of its result, and `[column]` that result.
    places: Vec<u32>,
    scales: Vec<T>,
    weights: Vec<T>,
    results: Vec<T>,
    /// Three vectors for the largest star.
    scratch: Vec<T>,
}

pub struct Stars<T> {
    groups: Vec<Group<T>>,
    columns: usize,
    scatter: Scatter<T>,
    /// At the overlap's nodes: the load, and then the solution.
    values: Vec<T>,
}

/// The places of a star's unknowns in order, each with the vertex's hat function there.
fn unknowns(system: &System, overlap: &Overlap, (vertex, cells): &(u32, Vec<u32>)) -> Vec<(u32, f64)> {
    let (element, width, mut unknowns) = (&system.space.element, system.dirichlet.width() as u32, Vec::new());
    for &cell in cells {
        let nodes = &overlap.nodes[cell as usize * element.outer..];
        let corners = element.vertices().positions(|local| nodes[local] == *vertex).collect_vec();
        for &(local, c) in &system.unknowns {
            let count: usize = corners.iter().map(|&corner| element.shared[local][corner]).sum();
            if count > 0 && overlap.fixed[nodes[local] as usize] >> c & 1 == 0 {
                unknowns.push((width * nodes[local] + c as u32, count as f64 / element.degree as f64));
            }
        }
    }
    unknowns.sort_unstable_by_key(|unknown| unknown.0);
    unknowns.dedup_by_key(|unknown| unknown.0);
    unknowns
}

/// The inverse on a star's unknowns.
fn invert(
    system: &System,
    overlap: &Overlap,
    cells: &[u32],
    places: &[u32],
    blocks: &HashMap<u32, Blocks>,
) -> Result<Mat<f64>> {
    let (outer, width) = (system.space.element.outer, system.dirichlet.width() as u32);
    let constraints = if matches!(system.role, Role::Constrained { .. }) { cells.len() } else { 0 };
    let (mut sum, mut divergence) = (Mat::zeros(places.len(), places.len()), Mat::zeros(constraints, places.len()));
    for (index, &cell) in cells.iter().enumerate() {
        let (nodes, (matrix, row)) = (&overlap.nodes[cell as usize * outer..], &blocks[&overlap.kinds[cell as usize]]);
        let number = |&(local, c): &(usize, usize)| places.binary_search(&(width * nodes[local] + c as u32)).ok();
        let inside =
            system.unknowns.iter().enumerate().filter_map(|(a, unknown)| Some((a, number(unknown)?))).collect_vec();
        for &(b, j) in &inside {
            let (from, to) = (matrix.col_as_slice(b), sum.col_as_slice_mut(j));
            inside.iter().for_each(|&(a, i)| to[i] += from[a]);
            (0..row.nrows()).for_each(|q| divergence[(index, j)] += row[(q, b)]);
        }
    }
    constrained_inverse(&sum, divergence.as_ref()).ok_or_else(singular)
}

impl<T: Real> Group<T> {
    fn new(
        system: &System,
        overlap: &Overlap,
        stars: &[(u32, Vec<u32>)],
        blocks: &HashMap<u32, Blocks>,
    ) -> Result<Self> {
        let unknowns = stars.iter().map(|star| unknowns(system, overlap, star)).collect_vec();
        let (sizes, all) = (unknowns.iter().map(Vec::len).collect_vec(), unknowns.concat());
        let mut tiles = Vec::with_capacity(sizes.iter().map(|&size| tile_count(size)).sum());
        let mut scales = Vec::with_capacity(all.len());
        for ((_, cells), unknowns) in stars.iter().zip(&unknowns).filter(|star| !star.1.is_empty()) {
            let places = unknowns.iter().map(|unknown| unknown.0).collect_vec();
            scales.extend(star_inverse::pack(&invert(system, overlap, cells, &places, blocks)?, &mut tiles));
        }
        let on_load = if matches!(system.role, Role::Solve { .. }) { 0.5 } else { 0.0 };
        let factors =
            |power: f64| all.iter().zip(&scales).map(|((_, hat), scale)| T::nearest(hat.powf(power) * scale)).collect();
        Ok(Self {
            tiles,
            places: all.iter().map(|unknown| unknown.0).collect(),
            weights: factors(1.0 - on_load),
            scales: factors(on_load),
            results: vec![T::ZERO; system.columns * all.len()],
            scratch: vec![T::ZERO; 3 * padded(sizes.iter().copied().max().unwrap_or(0))],
            sizes,
        })
    }

    fn solve<S: Simd<Real = T>>(&mut self, s: S, load: &[T]) {
        let (all, room) = (self.places.len(), self.scratch.len() / 3);
        let (x, products) = self.scratch.split_at_mut(room);
        let ((upper, lower), mut tiles, mut start) = (products.split_at_mut(room), &self.tiles[..], 0);
        for &size in self.sizes.iter().filter(|&&size| size > 0) {
            let (own, star) = (start..start + size, (size, tiles));
            for (column, results) in self.results.chunks_mut(all).enumerate() {
                for ((x, &place), &scale) in x.iter_mut().zip(&self.places[own.clone()]).zip(&self.scales[own.clone()])
                {
                    *x = scale * load[place as usize + column];
                }
                x[size..padded(size)].fill(T::ZERO);
                tiles = star_inverse::multiply(s, star, x, [upper, lower]);
                let products = upper.iter().zip(&*lower).zip(&self.weights[own.clone()]);
                for (result, ((&upper, &lower), &weight)) in results[own.clone()].iter_mut().zip(products) {
                    *result = weight * (upper + lower);
                }
            }
            start += size;
        }
    }
}

impl<T: Real> Stars<T> {
    pub fn new(system: &System) -> Result<Self> {
        let overlap = Overlap::new(system);
        let scatter = overlap.scatter(system);
        let rounds = overlap.stars.chunks(GROUP * rayon::current_num_threads());
        let kinds = |stars: &[(u32, Vec<u32>)]| {
            stars
                .iter()
                .flat_map(|star| &star.1)
                .map(|&cell| overlap.kinds[cell as usize])
                .sorted()
                .dedup()
                .collect_vec()
        };
        // A cell's matrix is kept from the first of its stars to the last.
        let mut last_rounds = vec![0; overlap.shapes.len()];
        for (round, stars) in rounds.clone().enumerate() {
            kinds(stars).into_iter().for_each(|kind| last_rounds[kind as usize] = round);
        }

        let (mut groups, mut blocks) = (Vec::new(), HashMap::new());
        for (round, stars) in rounds.clone().enumerate() {
            set_up::phase("inverting the vertex stars", Some(round as f64 / rounds.len() as f64));
            let missing = kinds(stars).into_iter().filter(|kind| !blocks.contains_key(kind)).collect_vec();
            let of_kind = |kind: u32| {
                let shape = &overlap.shapes[kind as usize];
                (kind, ((system.matrix)(shape), system.divergence(shape)))
            };
            blocks.par_extend(missing.into_par_iter().map(of_kind));
            let built: Result<Vec<_>> =
                stars.par_chunks(GROUP).map(|stars| Group::new(system, &overlap, stars, &blocks)).collect();
            groups.extend(built?);
            blocks.retain(|&kind, _| last_rounds[kind as usize] > round);
        }
        let values = vec![T::ZERO; system.dirichlet.width() * overlap.fixed.len()];
        Ok(Self { groups, columns: system.columns, scatter, values })
    }

    /// Turns this rank's share of a load into values at its nodes. Every rank adds a node's parts in the same order.
    pub fn apply(&mut self, nodes: &mut [T]) {
        let Self { groups, columns, scatter, values, .. } = self;
        let bytes = groups.iter().map(|group| size_of_val(&group.tiles[..])).sum::<usize>();
        let _timer = profile::work(Phase::Stars, 2 * *columns * bytes, bytes);
        values.fill(T::ZERO);
        scatter.forward(nodes).add_to(values);
        groups.par_iter_mut().for_each(|group| dispatch!(T, |s| group.solve(s, values)));
        values.fill(T::ZERO);
        for Group { places, results, .. } in groups.iter().filter(|group| !group.places.is_empty()) {
            for (column, results) in results.chunks(places.len()).enumerate() {
                places.iter().zip(results).for_each(|(&place, &result)| values[place as usize + column] += result);
            }
        }
        nodes.fill(T::ZERO);
        scatter.backward(values).add_to(nodes);
    }
}
