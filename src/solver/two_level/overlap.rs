//! The overlap between ranks. One rank solves each vertex's star, and gets the other ranks' cells around it as ghosts.

use std::collections::HashMap;

use bytemuck::{Pod, Zeroable};
use itertools::Itertools;

use crate::element::MAX_PIECE;
use crate::mesh::{Geometry, Point, Scales};
use crate::parallel::Scatter;
use crate::simd::Real;
use crate::solver::preconditioner::System;
use crate::solver::sparse::Cell;
use crate::space::{Node, Space};

/// The rank that solves a vertex's star. The lowest and the highest that hold it each get about half of such stars.
fn solver_of(vertex: &Node) -> usize {
    vertex.ranks[(xxhash_rust::xxh3::xxh3_64(&vertex.id.to_le_bytes()) % 2) as usize] as usize
}

/// A cell, as another rank gets it.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Ghost {
    edges: [Point; 3],
    filter: Point,
    /// Of its outer nodes, with one bit for each fixed component.
    ids: [u64; MAX_PIECE],
    fixed: [u32; MAX_PIECE],
}

/// The cells around the stars that this rank solves. Their nodes are the rank's own, and then the ghosts'.
pub struct Overlap {
    pub shapes: Vec<Geometry>,
    /// The shape of each cell, and `[cell][outer node]`.
    pub kinds: Vec<u32>,
    pub nodes: Vec<u32>,
    /// For each node, one bit for each fixed component.
    pub fixed: Vec<u32>,
    /// Each star's vertex, and the cells around that.
    pub stars: Vec<(u32, Vec<u32>)>,
    /// By their ids, the nodes that are not this rank's alone.
    numbers: HashMap<u64, u32>,
}

/// For each vertex of a cell, the rank that solves its star.
fn solvers(space: &Space, (batch, lane): Cell) -> impl Iterator<Item = usize> {
    let node = move |local: usize| &space.nodes.list[space.nodes_of(batch)[local][lane] as usize];
    space.element.vertices().map(move |local| solver_of(node(local)))
}

impl Overlap {
    pub fn new(system: &System) -> Self {
        let (space, outer, list) = (system.space, system.space.element.outer, &system.space.nodes.list);
        let nodes_of = |(batch, lane): Cell| space.nodes_of(batch)[..outer].iter().map(move |row| row[lane]);
        let bits = |node: usize| (0..3).map(|c| u32::from(system.is_fixed(node, c)) << c).sum();
        let shared = list.iter().zip(0..).filter(|(node, _)| node.ranks[0] != node.ranks[1]);
        let mut overlap = Self {
            shapes: space.shapes.clone(),
            kinds: space.own_cells().map(|(batch, lane)| space.batches[batch].shapes[lane]).collect(),
            nodes: space.own_cells().flat_map(nodes_of).collect(),
            fixed: (0..list.len()).map(bits).collect(),
            stars: Vec::new(),
            numbers: shared.map(|(node, number)| (node.id, number)).collect(),
        };

        let mut ghosts = vec![Vec::new(); space.comm.size];
        for cell in space.own_cells() {
            for rank in solvers(space, cell).filter(|&rank| rank != space.comm.rank).unique() {
                let shape = space.shape(cell.0, cell.1);
                let mut ghost = Ghost { edges: shape.edges, filter: shape.scales.filter, ..Ghost::zeroed() };
                for (local, node) in nodes_of(cell).enumerate() {
                    (ghost.ids[local], ghost.fixed[local]) = (list[node as usize].id, overlap.fixed[node as usize]);
                }
                ghosts[rank].push(ghost);
            }
        }
        space.comm.all_to_all(ghosts).iter().flatten().for_each(|ghost| overlap.add(space, ghost));
        overlap.find_stars(space);
        overlap
    }

    fn add(&mut self, space: &Space, ghost: &Ghost) {
        let scales = Scales { filter: ghost.filter, ..Scales::default() };
        self.kinds.push(self.shapes.len() as u32);
        self.shapes.push(Geometry { scales, ..Geometry::new(space.element.dim, ghost.edges) });
        for (&id, &fixed) in ghost.ids.iter().zip(&ghost.fixed).take(space.element.outer) {
            self.nodes.push(*self.numbers.entry(id).or_insert_with(|| {
                self.fixed.push(fixed);
                self.fixed.len() as u32 - 1
            }));
        }
    }

    /// In the order in which the cells reach them, so that stars near each other in the list are so in space.
    fn find_stars(&mut self, space: &Space) {
        let (mut numbers, vertices) = (HashMap::new(), space.element.vertices().collect_vec());
        let is_own = |vertex: &u32| space.nodes.list.get(*vertex as usize).map(solver_of) == Some(space.comm.rank);
        for (nodes, cell) in self.nodes.chunks(space.element.outer).zip(0..) {
            for vertex in vertices.iter().map(|&local| nodes[local]).filter(is_own) {
                let star = *numbers.entry(vertex).or_insert_with(|| {
                    self.stars.push((vertex, Vec::new()));
                    self.stars.len() - 1
                });
                // A short period can put one vertex at two corners of a cell.
                let cells = &mut self.stars[star].1;
                cells.extend((cells.last() != Some(&cell)).then_some(cell));
            }
        }
    }

    /// From the numbers at each of this rank's nodes to every rank that has the node in a star.
    pub fn scatter<T: Real>(&self, system: &System) -> Scatter<T> {
        let (space, width, element) = (system.space, system.dirichlet.width(), &system.space.element);
        let (mut nodes, mut is_seen) = (vec![Vec::new(); space.comm.size], vec![false; space.nodes.list.len()]);
        for (batch, lane) in space.own_cells() {
            let ranks = solvers(space, (batch, lane)).collect_vec();
            for (&counts, row) in element.shared[..element.outer].iter().zip(space.nodes_of(batch)) {
                if !std::mem::replace(&mut is_seen[row[lane] as usize], true) {
                    let stars = (0..ranks.len()).filter(|&vertex| counts[vertex] > 0);
                    stars.map(|vertex| ranks[vertex]).sorted().dedup().for_each(|rank| nodes[rank].push(row[lane]));
                }
            }
        }
        nodes.iter_mut().for_each(|nodes| nodes.sort_unstable());

        let places = |node: u32| width as u32 * node..width as u32 * (node + 1);
        let own = std::mem::take(&mut nodes[space.comm.rank]);
        let ids = nodes.iter().map(|nodes| nodes.iter().map(|&node| space.nodes.list[node as usize].id).collect());
        let numbered = |ids: Vec<u64>| ids.iter().map(|id| self.numbers[id]).collect_vec();
        let mut arriving = space.comm.all_to_all(ids.collect()).into_iter().map(numbered).collect_vec();
        (nodes[space.comm.rank], arriving[space.comm.rank]) = (own.clone(), own);

        let routes = nodes.into_iter().map(|nodes| nodes.into_iter().flat_map(places).map(|from| (from, 0)).collect());
        let mut scatter = Scatter::new(space.comm, routes.collect());
        scatter.addresses = arriving.into_iter().flatten().flat_map(places).collect();
        scatter
    }
}
