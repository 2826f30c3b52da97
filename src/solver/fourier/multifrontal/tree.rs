//! The elimination tree of dense fronts, from METIS's nested dissection.

use std::ops::Range;

use itertools::Itertools;

use crate::mesh::nested_dissection;
use crate::parallel::Comm;
use crate::solver::fourier::panels::PANEL;

/// What a front costs beside its entries, in entries: the rows that pad a column, and a fixed part.
const PADDING: usize = 14;
const OVERHEAD: usize = 400;

pub struct Front {
    /// The unknowns that it eliminates, and the later ones that they are coupled to.
    pub own: Range<usize>,
    pub below: Vec<usize>,
    pub parent: Option<usize>,
    pub children: Vec<usize>,
    /// The first front of its subtree, which ends with itself.
    pub first: usize,
}

/// In entries. It does not depend on the processor, so all ranks make the same tree.
fn cost(own: usize, below: usize) -> usize {
    let columns = own.next_multiple_of(PANEL);
    columns * (columns / 2 + below + PADDING) + OVERHEAD
}

impl Front {
    /// Its own unknowns, padded to whole panels.
    pub fn columns(&self) -> usize {
        self.own.len().next_multiple_of(PANEL)
    }

    pub fn rows(&self) -> usize {
        self.columns() + self.below.len()
    }

    pub fn row_of(&self, unknown: usize) -> usize {
        match self.own.contains(&unknown) {
            true => unknown - self.own.start,
            false => self.columns() + self.below.binary_search(&unknown).expect("an unknown of this front"),
        }
    }

    pub fn cost(&self) -> usize {
        cost(self.own.len(), self.below.len())
    }
}

/// Nodes that are eliminated together, by their place in the order.
#[derive(Default)]
struct Group {
    nodes: Vec<usize>,
    below: Vec<usize>,
    children: Vec<Group>,
}

/// The roots of the elimination tree. A node joins the child that is coupled to the same nodes.
fn groups(graph: &[Vec<u32>], order: &[usize]) -> Vec<Group> {
    let mut places = vec![0; order.len()];
    order.iter().enumerate().for_each(|(place, &node)| places[node] = place);
    let (mut waiting, mut roots): (Vec<Vec<Group>>, _) = (order.iter().map(|_| Vec::new()).collect(), Vec::new());
    for (place, &node) in order.iter().enumerate() {
        let mut children = std::mem::take(&mut waiting[place]);
        let inherited = children.iter().flat_map(|child| child.below.iter().copied());
        let neighbours = graph[node].iter().map(|&other| places[other as usize]);
        let below: Vec<usize> =
            neighbours.chain(inherited).filter(|&other| other > place).sorted_unstable().dedup().collect();

        let alike = children.iter().position(|child| child.below.len() == below.len() + 1);
        let mut group = alike.map(|child| children.remove(child)).unwrap_or_default();
        group.nodes.push(place);
        group.children.append(&mut children);
        group.below = below;
        group.below.first().map_or(&mut roots, |&parent| &mut waiting[parent]).push(group);
    }
    roots
}

impl Group {
    /// Takes in the children whose zeros cost less than a front of their own. `width` counts unknowns.
    fn merge(&mut self, width: &dyn Fn(&[usize]) -> usize) {
        self.children.iter_mut().for_each(|child| child.merge(width));
        self.children.sort_by_key(|child| std::cmp::Reverse(child.below.len()));
        for mut child in std::mem::take(&mut self.children) {
            let [own, below, added, coupled] =
                [&self.nodes, &self.below, &child.nodes, &child.below].map(|nodes| width(nodes));
            if cost(own + added, below) <= cost(own, below) + cost(added, coupled) {
                self.nodes.append(&mut child.nodes);
                self.children.append(&mut child.children);
            } else {
                self.children.push(child);
            }
        }
    }

    /// Lists its subtree, children first, and numbers the unknowns of its nodes. `below` still holds nodes.
    fn list(self, widths: &[usize], starts: &mut [usize], fronts: &mut Vec<Front>) -> usize {
        let first = fronts.len();
        let children: Vec<usize> = self.children.into_iter().map(|child| child.list(widths, starts, fronts)).collect();
        let (number, start) = (fronts.len(), fronts.last().map_or(0, |front| front.own.end));
        children.iter().for_each(|&child| fronts[child].parent = Some(number));
        let end = self.nodes.iter().fold(start, |next, &node| {
            starts[node] = next;
            next + widths[node]
        });
        fronts.push(Front { own: start..end, below: self.below, parent: None, children, first });
        number
    }
}

/// The fronts, children first, and the first unknown of each node. A node has `widths` unknowns, at least one.
pub fn fronts(comm: Comm, graph: &[Vec<u32>], widths: &[usize]) -> (Vec<Front>, Vec<usize>) {
    // One rank orders for all: METIS takes long, and its random numbers may differ between machines.
    let mut order = if comm.is_root() { nested_dissection(graph) } else { vec![0; graph.len()] };
    comm.broadcast(0, &mut order);
    let widths: Vec<usize> = order.iter().map(|&node| widths[node]).collect();
    let (mut fronts, mut starts) = (Vec::new(), vec![0; order.len()]);
    for mut root in groups(graph, &order) {
        root.merge(&|nodes| nodes.iter().map(|&node| widths[node]).sum());
        root.list(&widths, &mut starts, &mut fronts);
    }
    for front in &mut fronts {
        front.below = front.below.iter().flat_map(|&node| starts[node]..starts[node] + widths[node]).collect();
        front.below.sort_unstable();
    }
    let mut of_nodes = vec![0; order.len()];
    order.iter().zip(starts).for_each(|(&node, start)| of_nodes[node] = start);
    (fronts, of_nodes)
}
