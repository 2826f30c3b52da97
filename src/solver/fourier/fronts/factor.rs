//! Factors the tasks of a plan, front by front.

use std::collections::HashMap;

use faer::{Mat, c64};
use rayon::prelude::*;

use super::plan::{Part, Plan};
use super::unit::Unit;
use crate::error::Result;
use crate::solver::fourier::cell::{Angles, Cell, Phases};
use crate::solver::fourier::strips::{STRIP, Strips};
use crate::space::simd::Real;

/// One part of one wave.
pub struct Task<T> {
    pub part: usize,
    pub strips: Strips<T>,
}

/// The Schur complements that wait for their parent, by their front.
type Updates = HashMap<usize, Mat<c64>>;

/// A task while it is being factored.
struct Open<T> {
    wave: usize,
    strips: Strips<T>,
    updates: Updates,
}

/// Adds the lower triangle of a child's Schur complement to these `rows` and columns of its parent.
fn add_update(update: &Mat<c64>, rows: &[usize], parent: &mut Mat<c64>) {
    for (j, &to) in rows.iter().enumerate() {
        let sums = parent.col_as_slice_mut(to);
        rows[j..].iter().zip(&update.col_as_slice(j)[j..]).for_each(|(&row, entry)| sums[row] += entry);
    }
}

/// Eliminates a part's fronts for some waves, whose cells' matrices are then worked out only once.
fn eliminate<T: Real>(unit: &Unit, part: &Part, angles: &[Angles], tasks: &mut [Open<T>]) -> Result<()> {
    if tasks.is_empty() {
        return Ok(());
    }
    let mut column = 0;
    for number in part.fronts.clone() {
        let front = &unit.fronts[number];
        let cells: Vec<Cell> = unit.cells[number].par_iter().map(|&cell| unit.cell(cell, front)).collect();
        let rows_of = |&child: &usize| unit.fronts[child].below.iter().map(|&unknown| front.row_of(unknown)).collect();
        let children: Vec<Vec<usize>> = front.children.iter().map(rows_of).collect();

        tasks.par_iter_mut().try_for_each(|Open { wave, strips, updates }| -> Result<()> {
            let (mut matrix, phases) = (Mat::zeros(front.rows(), front.rows()), Phases::new(angles[*wave]));
            cells.iter().for_each(|cell| cell.add_to(&mut matrix, &phases));
            for (child, rows) in front.children.iter().zip(&children) {
                add_update(&updates.remove(child).expect("children come first"), rows, &mut matrix);
            }
            let update = strips.store(matrix, column..column + front.columns(), 0)?;
            updates.extend(front.parent.map(|_| (number, update)));
            Ok(())
        })?;
        column += front.columns();
    }
    Ok(())
}

/// Appends an update to a message: its wave and its front, and then its lower triangle.
fn pack(wave: usize, front: usize, update: &Mat<c64>, message: &mut Vec<[f64; 2]>) {
    message.push([wave as f64, front as f64]);
    let entries = (0..update.ncols()).flat_map(|j| &update.col_as_slice(j)[j..]);
    message.extend(entries.map(|entry| [entry.re, entry.im]));
}

/// Adds a message's updates to those that wait, by the part of their parent and their wave.
fn unpack(unit: &Unit, plan: &Plan, message: Vec<[f64; 2]>, waiting: &mut HashMap<(usize, usize), Updates>) {
    let mut numbers = message.into_iter();
    while let Some([wave, front]) = numbers.next().map(|header| header.map(|number| number as usize)) {
        let size = unit.fronts[front].below.len();
        let mut update = Mat::zeros(size, size);
        for j in 0..size {
            update.col_as_slice_mut(j)[j..]
                .iter_mut()
                .zip(&mut numbers)
                .for_each(|(entry, [re, im])| *entry = c64::new(re, im));
        }
        let part = &plan.parts[plan.parts.partition_point(|part| part.fronts.end <= front)];
        waiting.entry((part.parent.expect("it was sent to one"), wave)).or_default().insert(front, update);
    }
}

/// This rank's tasks of each round, in the order of their places.
pub fn tasks<T: Real>(unit: &Unit, plan: &Plan, angles: &[Angles]) -> Result<Vec<Vec<Task<T>>>> {
    let (comm, mut waiting, mut rounds) = (unit.system.space.comm, HashMap::new(), Vec::new());
    for round in 0..plan.counts.len() {
        let (mut done, mut messages, mut outcome) = (Vec::new(), vec![Vec::new(); comm.size], Ok(()));
        for (number, part) in plan.parts.iter().enumerate().filter(|(_, part)| part.round == round) {
            let fronts = || unit.fronts[part.fronts.clone()].iter();
            let rows =
                || fronts().flat_map(|front| (0..front.columns()).step_by(STRIP).map(|first| first..front.rows()));
            let waves = (0..angles.len()).filter(|&wave| plan.places[number][wave].rank == comm.rank);
            let open = |wave| Open {
                wave,
                strips: Strips::new(rows()),
                updates: waiting.remove(&(number, wave)).unwrap_or_default(),
            };
            let mut tasks: Vec<_> = waves.map(open).collect();
            outcome = outcome.and_then(|()| eliminate(unit, part, angles, &mut tasks));

            // Only the update of the part's root is left.
            for Open { wave, strips, updates } in tasks {
                for (parent, (&front, update)) in part.parent.iter().zip(&updates) {
                    pack(wave, front, update, &mut messages[plan.places[*parent][wave].rank]);
                }
                done.push((plan.places[number][wave].index, Task { part: number, strips }));
            }
        }

        comm.agree(outcome)?;
        comm.all_to_all(messages).into_iter().for_each(|message| unpack(unit, plan, message, &mut waiting));
        done.sort_by_key(|task| task.0);
        rounds.push(done.into_iter().map(|task| task.1).collect());
    }
    Ok(rounds)
}
