//! Where an expression jumps, bends and waves, and which of its parts depend on what.

use std::collections::BTreeSet;
use std::f64::consts::FRAC_PI_2;

use super::{Expression, Operation, Shape};
use crate::stepping::Reading;

const BREAKING: [Shape; 3] = [Shape::Jumps, Shape::Kinks, Shape::Chooses];

impl Operation {
    fn shape(&self) -> Shape {
        if let Self::Unary(_, shape) | Self::Binary(_, _, shape) = self { *shape } else { Shape::Plain }
    }
}

impl Expression {
    /// Its value, with the branch that it is on.
    pub fn read(&self, variables: &[f64]) -> Reading {
        // A peak may lie just beyond the end of a staggered mesh, where the coordinate starts again.
        let is_wrapped = self.stagger.is_some_and(|own| self.uses(own.axis) && variables[own.axis] > own.range[1]);
        let mut marks = [false, false, is_wrapped, is_wrapped].map(u64::from);
        let value = self.evaluate_with(variables, |operation, [first, second], value| {
            let (coarsest, branch) = match operation.shape() {
                Shape::Plain => return,
                Shape::Jumps => (0, value as i64),
                Shape::Kinks => (1, i64::from(first < 0.0)),
                Shape::Bends => (2, i64::from(first < 0.0)),
                Shape::Crosses => (2, i64::from(first < 0.0) + 2 * i64::from(second < 0.0)),
                Shape::Chooses => (1, i64::from(first < second)),
                Shape::Crests => (2, (first / FRAC_PI_2).floor() as i64),
                Shape::Waves => (3, (first / FRAC_PI_2).floor() as i64),
            };
            for mark in &mut marks[coarsest..] {
                *mark = mark.wrapping_mul(0x9e37_79b9_7f4a_7c15).wrapping_add(branch as u64);
            }
        });
        let [side, kink, bend, phase] = marks;
        Reading { value, side, kink, bend, phase }
    }

    /// The part whose last operation is this one.
    fn part(&self, last: usize) -> Self {
        let (mut first, mut wanted) = (last + 1, 1);
        while wanted > 0 {
            first -= 1;
            wanted += match self.operations[first] {
                Operation::Number(_) | Operation::Variable(_) => -1,
                Operation::Unary(..) => 0,
                Operation::Binary(..) => 1,
            };
        }
        Self { operations: self.operations[first..=last].to_vec(), ambiguous: None, ..*self }
    }

    fn uses_other_than(&self, variable: usize) -> bool {
        self.operations.iter().any(|operation| matches!(operation, Operation::Variable(other) if *other != variable))
    }

    fn has_shape(&self, shapes: &[Shape], variables: &[usize]) -> bool {
        let mut ends = (0..self.operations.len()).filter(|&last| shapes.contains(&self.operations[last].shape()));
        ends.any(|last| variables.iter().any(|&variable| self.part(last).uses(variable)))
    }

    /// Whether it has a function that jumps or has a kink with a variable.
    pub fn can_break(&self, variable: usize) -> bool {
        self.has_shape(&BREAKING, &[variable])
    }

    /// Whether it has one that does so, or has a peak or a front, with one of some variables.
    pub fn has_branches(&self, variables: &[usize]) -> bool {
        self.has_shape(&[Shape::Jumps, Shape::Kinks, Shape::Chooses, Shape::Bends, Shape::Crosses], variables)
    }

    /// The ends of the parts that are no mere sums, products or numerators: each function, and each denominator.
    fn functions(&self) -> impl Iterator<Item = usize> {
        (0..self.operations.len()).filter_map(|last| match self.operations[last] {
            Operation::Binary(_, Some('/'), _) => Some(last - 1),
            Operation::Binary(_, None, _) | Operation::Unary(..) => Some(last),
            _ => None,
        })
    }

    /// The places of the operations within some parts, which are given by their ends.
    fn within(&self, ends: impl Iterator<Item = usize>) -> BTreeSet<usize> {
        ends.flat_map(|last| last + 1 - self.part(last).operations.len()..=last).collect()
    }

    /// Gives their shapes to the products and the waves that may hide two zeros of a function's argument.
    pub(super) fn with_crossings(mut self) -> Self {
        for last in self.within(self.functions()) {
            let Operation::Binary(function, symbol @ Some('*' | '/'), _) = self.operations[last] else { continue };
            let right = self.part(last - 1);
            let left = self.part(last - 1 - right.operations.len());
            if right.operations.iter().any(|own| matches!(own, Operation::Variable(variable) if left.uses(*variable))) {
                self.operations[last] = Operation::Binary(function, symbol, Shape::Crosses);
            }
        }
        for place in self.within(self.functions().filter(|&last| BREAKING.contains(&self.operations[last].shape()))) {
            if let Operation::Unary(_, shape @ Shape::Waves) = &mut self.operations[place] {
                *shape = Shape::Crests;
            }
        }
        self
    }

    /// Whether it has branches that can be steep, as those of mere powers cannot.
    pub fn has_fronts(&self, variables: &[usize]) -> bool {
        let is_power = |last: usize| matches!(self.operations[last], Operation::Binary(_, None, Shape::Bends));
        self.functions().any(|last| !is_power(last) && self.part(last).has_branches(variables))
    }

    /// Whether a variable meets another in anything but a sum, a product or a numerator.
    pub fn mixes(&self, variable: usize) -> bool {
        self.functions().filter(|&last| self.part(last).uses(variable)).any(|last| {
            let is_denominator = matches!(self.operations.get(last + 1), Some(Operation::Binary(_, Some('/'), _)));
            self.part(last + usize::from(is_denominator)).uses_other_than(variable)
        })
    }

    /// The largest parts that depend on one variable and on no other, from the last on, each with its end.
    fn ends_of_parts(&self, variable: usize) -> Vec<(usize, Self)> {
        let (mut parts, mut end) = (Vec::new(), self.operations.len());
        while end > 0 {
            let part = self.part(end - 1);
            let (is_pure, length) = (!part.uses_other_than(variable), part.operations.len());
            parts.extend((is_pure && part.uses(variable)).then_some((end, part)));
            end -= if is_pure { length } else { 1 };
        }
        parts
    }

    pub fn parts_in(&self, variable: usize) -> Vec<Self> {
        self.ends_of_parts(variable).into_iter().map(|(_, part)| part).collect()
    }

    /// With a number in the place of each of `parts_in`.
    pub fn with_parts(&self, variable: usize, value: impl Fn(usize) -> f64) -> Self {
        let mut operations = self.operations.clone();
        for (number, (end, part)) in self.ends_of_parts(variable).into_iter().enumerate() {
            operations.splice(end - part.operations.len()..end, [Operation::Number(value(number))]);
        }
        Self { operations, ambiguous: None, ..*self }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_parts_in_one_variable_are_found_with_their_jumps() {
        let parse = |source: &str| Expression::parse(source, &["x", "t"], &[]).unwrap();
        let product = parse("x*step(t - 2)*(1 + sin(t)) + step(x)");
        let parts = product.parts_in(1);
        let found = parts.iter().map(|part| (part.evaluate(&[5.0, 0.0]), part.can_break(1)));
        assert_eq!(found.collect::<Vec<_>>(), [(1.0, false), (0.0, true)]);
        assert!(product.has_branches(&[0]) && !product.mixes(1) && parse("exp(-(x - t)^2)").mixes(1));
        assert_eq!(product.with_parts(1, |part| [2.0, 3.0][part]).evaluate(&[5.0]), 31.0);

        let [before, after] = [1.9, 2.1].map(|t| parse("exp(-(t - 2)^2)").read(&[0.0, t]));
        assert!(before.side == after.side && before.bend != after.bend && before.phase != after.phase);
    }

    #[test]
    fn a_product_within_a_function_tells_the_two_sides_of_a_pulse_apart() {
        let differs = |source: &str| {
            let [before, after] = [1.0, 5.0].map(|t| Expression::parse(source, &["t"], &[]).unwrap().read(&[t]).bend);
            before != after
        };
        let pulses = [
            "step((t - 2)*(3 - t))",
            "step(cos(t - 3) - 0.99)",
            "max(0, 6*(t - 2)*(3 - t))",
            "exp(-(t - 2)*(t - 2))",
            "1/(1 + (t - 2)*(t - 2))",
        ];
        assert!(pulses.into_iter().all(differs) && !differs("(t - 2)*(3 - t)") && !differs("exp(2*(t - 2))"));
    }
}
