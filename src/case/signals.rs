//! The expressions of a case that change in time, as the signals that its steps must follow.

use std::sync::Arc;

use super::definition::Case;
use super::expression::Expression;
use super::formula::Formula;
use crate::mesh::{Point, centroid};
use crate::space::OnScalar;
use crate::stepping::{Input, Signal, Signals};

/// The place of the time among the variables, and the points at which each expression is looked at.
const TIME: usize = 3;
const POINTS: usize = 16;

/// A source sees a velocity of one.
fn signal(expression: &Expression, scale: f64, points: Vec<Point>) -> Signal {
    let expression = expression.clone();
    let read = move |[x, y, z]: Point, t: f64| {
        let mut reading = expression.read(&[x, y, z, t, 1.0, 1.0, 1.0]);
        reading.value *= scale;
        reading
    };
    Signal { read: Arc::new(read), points }
}

/// Of some simplices, which `corners` gives. The golden ratio spreads them over any numbering.
fn centres(count: usize, corners: impl Fn(usize) -> Vec<Point>) -> Vec<Point> {
    let spread = |number: usize| (((number as f64 + 0.5) * 0.618_033_988_749_895).fract() * count as f64) as usize;
    (0..POINTS.min(4 * count)).map(|number| centroid(&corners(spread(number)))).collect()
}

impl Signals {
    /// `scale` takes an expression to the units of its field, or of that field's rate.
    fn add(
        &mut self,
        formula: &Formula,
        points: &dyn Fn() -> Vec<Point>,
        [is_of_scalar, is_rate]: [bool; 2],
        scale: f64,
    ) {
        for expression in formula.0.iter().filter(|expression| expression.uses(TIME)) {
            let whole = signal(expression, scale, points());
            if whole.points.is_empty() {
                continue;
            }
            for part in expression.parts_in(TIME) {
                let alone = signal(&part, 1.0, vec![[0.0; 3]]);
                self.breaking.extend(part.can_break(TIME).then(|| alone.clone()));
                self.parts.push(alone);
            }
            self.parts.extend(expression.mixes(TIME).then(|| whole.clone()));
            self.inputs.push(Input { signal: whole, is_of_scalar, is_rate });
        }
    }
}

impl Case {
    pub(crate) fn signals(&self) -> Signals {
        let (source, dim, mut signals) = (&self.source, self.source.dim(), Signals::default());
        let inside = || centres(source.cells(), |cell| source.corners(cell)[..=dim].to_vec());
        self.body.iter().for_each(|body| signals.add(body, &inside, [false, true], 1.0));
        self.scalar.iter().for_each(|scalar| signals.add(&scalar.source_formula(), &inside, [true, true], 1.0));

        for (patch, boundary) in self.boundaries.iter().enumerate() {
            let on_patch = || {
                let facets = source.facets(patch);
                centres(facets.len(), |facet| facets[facet].corners[..dim].to_vec())
            };
            boundary.condition.velocity().inspect(|velocity| signals.add(velocity, &on_patch, [false; 2], 1.0));
            let Some(scalar) = &self.scalar else { continue };
            let is_flux = matches!(scalar.patches[patch], OnScalar::Flux(_));
            let scale = if is_flux { self.flow.half_height.recip() } else { 1.0 };
            if let Some(data) = boundary.table.and_then(|table| scalar.data[table].as_ref()) {
                signals.add(data, &on_patch, [true, is_flux], scale);
            }
        }
        signals
    }
}
