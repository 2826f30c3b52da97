//! Load balancing: which rank factors and solves which part of which mode.
//!
//! With few modes for the ranks, the tree is cut into parts: whole subtrees at the bottom, and single fronts above them.
//! A task is one part of one mode. It is solved in the round after those of the parts below it.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::ops::Range;

use super::tree::Front;

/// Parts are tried down to this many for each rank.
const MOST_TASKS_PER_RANK: usize = 8;
/// What each further round adds to the time of a solve, by its exchanges.
const ROUND_COST: f64 = 0.03;

pub struct Part {
    /// Its root is the last.
    pub fronts: Range<usize>,
    pub round: usize,
    /// The part that takes in what this one leaves.
    pub parent: Option<usize>,
    cost: usize,
}

#[derive(Clone, Copy)]
pub struct Owner {
    pub rank: usize,
    /// Among that rank's tasks of the same round.
    pub index: usize,
}

pub struct Plan {
    /// In the order of their fronts.
    pub parts: Vec<Part>,
    /// `[part][mode]`.
    pub places: Vec<Vec<Owner>>,
    /// `[round][rank]`: the number of tasks.
    pub counts: Vec<Vec<usize>>,
    /// The sum over the rounds of the busiest rank's work.
    path: usize,
}

/// The parts if no subtree may cost more than `most`.
fn cut(fronts: &[Front], most: f64) -> Vec<Part> {
    let mut totals = vec![0];
    fronts.iter().enumerate().for_each(|(number, front)| totals.push(totals[number] + front.cost()));
    let is_top = |front: usize| (totals[front + 1] - totals[fronts[front].first]) as f64 > most;
    let roots: Vec<usize> = (0..fronts.len()).filter(|&front| fronts[front].parent.is_none_or(is_top)).collect();
    let part = |&root: &usize| {
        let first = if is_top(root) { root } else { fronts[root].first };
        let parent = fronts[root].parent.map(|parent| roots.partition_point(|&root| root < parent));
        Part { fronts: first..root + 1, round: 0, parent, cost: totals[root + 1] - totals[first] }
    };
    let mut parts: Vec<Part> = roots.iter().map(part).collect();
    for child in 0..parts.len() {
        if let Some(parent) = parts[child].parent {
            parts[parent].round = parts[parent].round.max(parts[child].round + 1);
        }
    }
    parts
}

impl Plan {
    /// Gives the largest task left to the rank with the least work in its round, and then in all.
    fn deal(parts: Vec<Part>, modes: usize, ranks: usize) -> Self {
        let rounds = parts.iter().map(|part| part.round + 1).max().unwrap_or(0);
        let (mut places, mut counts) = (vec![Vec::new(); parts.len()], vec![vec![0; ranks]; rounds]);
        let (mut totals, mut path) = (vec![0; ranks], 0);
        for (round, counts) in counts.iter_mut().enumerate() {
            let mut loads: BinaryHeap<_> = (0..ranks).map(|rank| Reverse((0, totals[rank], rank))).collect();
            let mut due: Vec<usize> = (0..parts.len()).filter(|&part| parts[part].round == round).collect();
            due.sort_by_key(|&part| Reverse(parts[part].cost));
            for part in due.into_iter().flat_map(|part| std::iter::repeat_n(part, modes)) {
                let Reverse((load, _, rank)) = loads.pop().expect("there are ranks");
                places[part].push(Owner { rank, index: counts[rank] });
                counts[rank] += 1;
                totals[rank] += parts[part].cost;
                loads.push(Reverse((load + parts[part].cost, totals[rank], rank)));
            }
            path += loads.iter().map(|Reverse((load, ..))| *load).max().unwrap_or(0);
        }
        Self { parts, places, counts, path }
    }

    /// The quickest of ever finer cuts.
    pub fn new(fronts: &[Front], modes: usize, ranks: usize) -> Self {
        let whole: usize = fronts.iter().map(Front::cost).sum();
        let pieces = std::iter::successors(Some(1.0), |pieces| Some(pieces * std::f64::consts::SQRT_2));
        let pieces = pieces
            .take_while(|&pieces| pieces == 1.0 || pieces * (modes as f64) < (MOST_TASKS_PER_RANK * ranks) as f64);
        let time = |plan: &Self| plan.path as f64 * (1.0 + ROUND_COST * plan.counts.len() as f64);
        let plans = pieces.map(|pieces| Self::deal(cut(fronts, whole as f64 / pieces), modes, ranks));
        plans.min_by(|a, b| time(a).total_cmp(&time(b))).expect("the whole tree is one cut")
    }
}

#[cfg(test)]
mod tests {

    use super::*;
    use crate::solver::fourier::multifrontal::tree;

    #[test]
    fn many_ranks_share_a_few_modes_evenly() {
        // A square of 36 × 36 nodes, each coupled to the eight around it.
        let near = |node: i32| {
            let steps =
                (0..9).filter(|&step| step != 4).map(move |step| [node % 36 + step % 3 - 1, node / 36 + step / 3 - 1]);
            steps.filter(|at| at.iter().all(|i| (0..36).contains(i))).map(|[i, j]| (36 * j + i) as u32).collect()
        };
        let (fronts, _) =
            tree::fronts(crate::parallel::Comm::ALONE, &(0..36 * 36).map(near).collect::<Vec<_>>(), &[9; 36 * 36]);
        assert_eq!(Plan::new(&fronts, 13, 1).parts.len(), 1);
        for ranks in [2, 12, 64] {
            let (plan, mut loads) = (Plan::new(&fronts, 13, ranks), vec![0; ranks]);
            for (part, places) in plan.parts.iter().zip(&plan.places) {
                places.iter().for_each(|place| loads[place.rank] += part.cost);
            }
            let mean = loads.iter().sum::<usize>() as f64 / ranks as f64;
            assert!(loads.iter().all(|&load| load > 0 && (load as f64) < 1.5 * mean), "{loads:?}");
        }
    }
}
