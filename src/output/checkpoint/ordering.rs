//! The order of the unknowns in a stored level, and their scatter to the ranks that need them.
//!
//! A level goes through the cells in the mesh's order. Each cell adds the nodes that no earlier cell has, and then its
//! private values. A scalar's unknowns follow all of the velocity's, in the same way. A rank reads and writes one
//! even, contiguous share of the level.

use std::ops::Range;

use itertools::Itertools;

use crate::element::Element;
use crate::parallel::{Comm, Distribution, Scatter};
use crate::space::{BATCH, Field, Form, Nodes, Space};

/// A node, or the private values of a cell, by its identity.
type Item = u64;

pub fn private_values(element: &Element, cell: usize) -> Item {
    Nodes::id(cell as u32, element.shared.len())
}

/// The numbers that an item has in a field of one form.
fn width(element: &Element, form: Form, item: Item) -> usize {
    match Nodes::cell_and_node(item).1 {
        node if node >= element.shared.len() => form.inner(element),
        node if form == Form::Scalar => usize::from(node < element.outer),
        node if node < element.outer => element.dim,
        _ => 1,
    }
}

/// The first place of each item, and the length of a field. Between them, the ranks must name every item of the mesh.
pub fn places(comm: Comm, element: &Element, form: Form, cells: usize, items: &[Item]) -> (Vec<usize>, usize) {
    let keeper = |item: Item| Distribution { items: cells, ranks: comm.size }.owner(Nodes::cell_and_node(item).0);
    let mut questions = vec![Vec::new(); comm.size];
    items.iter().for_each(|&item| questions[keeper(item)].push(item));
    let questions = comm.all_to_all(questions);

    let kept = questions.iter().flatten().copied().sorted_unstable().dedup().collect_vec();
    let lengths = comm.all_gather(kept.iter().map(|&item| width(element, form, item)).sum::<usize>());
    let advance = |next: &mut usize, &item: &Item| Some(std::mem::replace(next, *next + width(element, form, item)));
    let starts: Vec<usize> = kept.iter().scan(lengths[..comm.rank].iter().sum(), advance).collect();

    let answer = |item: &Item| starts[kept.partition_point(|other| other < item)];
    let answers = comm.all_to_all(questions.iter().map(|items| items.iter().map(answer).collect()).collect());
    let mut answers: Vec<_> = answers.into_iter().map(Vec::into_iter).collect();
    (items.iter().map(|&item| answers[keeper(item)].next().expect("an answer each")).collect(), lengths.iter().sum())
}

/// Moves numbers between an array of this rank's and the ranks' shares of a level.
pub struct Routes {
    /// Of a whole level, and this rank's share of it.
    pub length: usize,
    pub share: Range<usize>,
    pub to_share: Scatter<f64>,
}

impl Routes {
    /// Each pair is an index in the array, and a place in the level.
    pub fn new(comm: Comm, length: usize, pairs: impl Iterator<Item = (usize, usize)>) -> Self {
        let (shares, mut routes) = (Distribution { items: length, ranks: comm.size }, vec![Vec::new(); comm.size]);
        for (index, place) in pairs {
            let rank = shares.owner(place);
            routes[rank].push((index as u32, (place - shares.of(rank).start) as u32));
        }
        Self { length, share: shares.of(comm.rank), to_share: Scatter::new(comm, routes) }
    }

    /// Fills this rank's share of a level from its fields, each of which has its own routes.
    pub fn collect(routes: &mut [Self], fields: Vec<&Field>, share: &mut [f64]) {
        routes.iter_mut().zip(fields).for_each(|(routes, field)| routes.to_share.forward(&field.data).store_in(share));
    }

    /// For the numbers of each field of a level, with or without the nodes that another rank owns.
    pub fn of_level(space: &Space, fields: &[&Field], with_copies: bool) -> Vec<Self> {
        let (element, mut length, mut all) = (&space.element, 0, Vec::new());
        for field in fields {
            // Each item with the index of its first number, and the step to its next.
            let nodes = space.nodes.list.iter().enumerate().filter(|(_, node)| with_copies || node.owned);
            let private = space.own_cells().map(|(batch, lane)| {
                let cell = space.cell_number(batch, lane);
                (private_values(element, cell), (field.inner_start(batch) + lane, BATCH))
            });
            let (items, indices): (Vec<_>, Vec<_>) =
                nodes.map(|(index, node)| (node.id, (field.form.width() * index, 1))).chain(private).unzip();
            let (start, (places, own)) = (length, places(space.comm, element, field.form, space.cells, &items));
            all.push(items.into_iter().zip(indices).zip(places).flat_map(move |((item, (first, step)), place)| {
                (0..width(element, field.form, item)).map(move |i| (first + i * step, start + place + i))
            }));
            length += own;
        }
        all.into_iter().map(|pairs| Self::new(space.comm, length, pairs)).collect()
    }
}
