//! Factors the tasks of a plan, front by front.

use std::collections::HashMap;

use faer::{Mat, c64};
use rayon::prelude::*;

use super::numbering::FrontNumbering;
use super::plan::{Part, Plan};
use crate::error::Result;
use crate::simd::Real;
use crate::solver::fourier::panels::{PANEL, Panels};
use crate::solver::fourier::wavenumbers::{CellBlock, Phases, Wavenumber};

/// One part of one mode.
pub struct Task<T> {
    pub part: usize,
    pub panels: Panels<T>,
}

/// The Schur complements that wait for their parent, by their front.
type Updates = HashMap<usize, Mat<c64>>;

/// A task while it is being factored.
struct Open<T> {
    mode: usize,
    panels: Panels<T>,
    updates: Updates,
}

/// Adds the lower triangle of a child's Schur complement to these `rows` and columns of its parent.
fn add_update(update: &Mat<c64>, rows: &[usize], parent: &mut Mat<c64>) {
    for (j, &to) in rows.iter().enumerate() {
        let sums = parent.col_as_slice_mut(to);
        rows[j..].iter().zip(&update.col_as_slice(j)[j..]).for_each(|(&row, entry)| sums[row] += entry);
    }
}

/// Eliminates a part's fronts for some modes, whose cells' matrices are then worked out only once.
fn eliminate<T: Real>(order: &FrontNumbering, part: &Part, modes: &[Wavenumber], tasks: &mut [Open<T>]) -> Result<()> {
    if tasks.is_empty() {
        return Ok(());
    }
    let mut column = 0;
    for number in part.fronts.clone() {
        let front = &order.fronts[number];
        let cells: Vec<CellBlock> = order.cells[number].par_iter().map(|&cell| order.cell(cell, front)).collect();
        let rows_of = |&child: &usize| order.fronts[child].below.iter().map(|&unknown| front.row_of(unknown)).collect();
        let children: Vec<Vec<usize>> = front.children.iter().map(rows_of).collect();

        tasks.par_iter_mut().try_for_each(|Open { mode, panels, updates }| -> Result<()> {
            let (mut matrix, phases) = (Mat::zeros(front.rows(), front.rows()), Phases::new(modes[*mode]));
            cells.iter().for_each(|cell| cell.add_to(&mut matrix, &phases));
            for (child, rows) in front.children.iter().zip(&children) {
                add_update(&updates.remove(child).expect("children come first"), rows, &mut matrix);
            }
            let update = panels.store(matrix, column..column + front.columns(), 0)?;
            updates.extend(front.parent.map(|_| (number, update)));
            Ok(())
        })?;
        column += front.columns();
    }
    Ok(())
}

/// Appends an update to a message: its mode and its front, and then its lower triangle.
fn pack(mode: usize, front: usize, update: &Mat<c64>, message: &mut Vec<[f64; 2]>) {
    message.push([mode as f64, front as f64]);
    let entries = (0..update.ncols()).flat_map(|j| &update.col_as_slice(j)[j..]);
    message.extend(entries.map(|entry| [entry.re, entry.im]));
}

/// Adds a message's updates to those that wait, by the part of their parent and their mode.
fn unpack(order: &FrontNumbering, plan: &Plan, message: Vec<[f64; 2]>, waiting: &mut HashMap<(usize, usize), Updates>) {
    let mut numbers = message.into_iter();
    while let Some([mode, front]) = numbers.next().map(|header| header.map(|number| number as usize)) {
        let size = order.fronts[front].below.len();
        let mut update = Mat::zeros(size, size);
        for j in 0..size {
            let entries = update.col_as_slice_mut(j)[j..].iter_mut().zip(&mut numbers);
            entries.for_each(|(entry, [re, im])| *entry = c64::new(re, im));
        }
        let part = &plan.parts[plan.parts.partition_point(|part| part.fronts.end <= front)];
        waiting.entry((part.parent.expect("it was sent to one"), mode)).or_default().insert(front, update);
    }
}

/// This rank's tasks of each round, in the order of their places.
pub fn tasks<T: Real>(order: &FrontNumbering, plan: &Plan, wavenumbers: &[Wavenumber]) -> Result<Vec<Vec<Task<T>>>> {
    let (comm, mut waiting, mut rounds) = (order.system.space.comm, HashMap::new(), Vec::new());
    for round in 0..plan.counts.len() {
        let (mut done, mut messages, mut outcome) = (Vec::new(), vec![Vec::new(); comm.size], Ok(()));
        for (number, part) in plan.parts.iter().enumerate().filter(|(_, part)| part.round == round) {
            let fronts = || order.fronts[part.fronts.clone()].iter();
            let rows =
                || fronts().flat_map(|front| (0..front.columns()).step_by(PANEL).map(|first| first..front.rows()));
            let modes = (0..wavenumbers.len()).filter(|&mode| plan.places[number][mode].rank == comm.rank);
            let mut updates = |mode| waiting.remove(&(number, mode)).unwrap_or_default();
            let open = |mode| Open { mode, panels: Panels::new(rows()), updates: updates(mode) };
            let mut tasks: Vec<_> = modes.map(open).collect();
            outcome = outcome.and_then(|()| eliminate(order, part, wavenumbers, &mut tasks));

            // Only the update of the part's root is left.
            for Open { mode, panels, updates } in tasks {
                for (parent, (&front, update)) in part.parent.iter().zip(&updates) {
                    pack(mode, front, update, &mut messages[plan.places[*parent][mode].rank]);
                }
                done.push((plan.places[number][mode].index, Task { part: number, panels }));
            }
        }

        comm.agree(outcome)?;
        comm.all_to_all(messages).into_iter().for_each(|message| unpack(order, plan, message, &mut waiting));
        done.sort_by_key(|task| task.0);
        rounds.push(done.into_iter().map(|task| task.1).collect());
    }
    Ok(rounds)
}
