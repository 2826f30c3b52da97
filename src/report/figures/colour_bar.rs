//! The bands of a filled contour plot, at round levels, and the bar that explains them.

use super::axis::{Axis, round_step};
use super::canvas::{Anchor, Canvas, Colour, Pen, Point, Shape};

/// The most bands.
const BANDS: f64 = 18.0;
/// From low to high: ever darker for a positive field, and through white at zero for one of both signs.
const WARM: [[u8; 3]; 5] = [[255, 253, 235], [253, 221, 140], [247, 163, 84], [222, 96, 72], [163, 52, 88]];
const COLD: [[u8; 3]; 3] = [[222, 235, 247], [133, 184, 220], [62, 125, 186]];

pub struct ColourBar {
    /// The lowest level over the step, the step, and the number of bands.
    first: i32,
    step: f64,
    count: i32,
}

fn along(colours: &[[u8; 3]], share: f64) -> Colour {
    let place = share.clamp(0.0, 1.0) * (colours.len() - 1) as f64;
    let below = (place as usize).min(colours.len() - 2);
    Colour(colours[below]).towards(Colour(colours[below + 1]), place - below as f64)
}

impl ColourBar {
    /// The room that it takes beside a frame.
    pub const WIDTH: f64 = 38.0;

    /// For a field with these extremes. What lies a hair beyond a level gets no band of its own.
    pub fn new([low, high]: [f64; 2]) -> Self {
        let step = round_step((high - low).max(1e-6 * high.abs()).max(1e-100) / BANDS).0;
        let first = (low / step + 0.1).floor() as i32;
        Self { first, step, count: ((high / step - 0.1).ceil() as i32 - first).max(1) }
    }

    /// The level from which each reaches up, and its colour.
    pub fn bands(&self) -> impl Iterator<Item = (f64, Colour)> {
        let (first, end) = (self.first, self.first + self.count);
        (first..end).map(move |band| {
            let colour = match band < 0 {
                true => along(&COLD, f64::from(end.min(0) - 1 - band) / f64::from((end.min(0) - first - 1).max(3))),
                false => along(&WARM, f64::from(band - first.max(0)) / f64::from((end - first.max(0) - 1).max(1))),
            };
            (f64::from(band) * self.step, colour)
        })
    }

    /// To the right of a frame's upper and lower corner there.
    pub fn draw(&self, canvas: &mut Canvas, [[right, top], [_, bottom]]: [Point; 2], font: f64, pen: Pen) {
        let ([a, b], height) = ([right + 6.0, right + 13.0], |share: f64| bottom + share * (top - bottom));
        let outline = |from: f64| vec![[a, height(from)], [b, height(from)], [b, top], [a, top], [a, height(from)]];
        for (band, (_, colour)) in self.bands().enumerate() {
            canvas.shapes.push(Shape::Region { loops: vec![outline(band as f64 / f64::from(self.count))], colour });
        }
        canvas.line(outline(0.0), pen);
        let axis =
            Axis::tight([self.first, self.first + self.count].into_iter().map(|band| f64::from(band) * self.step));
        for (share, label) in axis.ticks(6.5).into_iter().filter_map(|(share, label)| Some((share, label?))) {
            canvas.line([[b, height(share)], [b + 2.0, height(share)]], pen);
            canvas.text([b + 4.0, height(share) + 2.7], font, Anchor::Start, label);
        }
    }
}
