//! Panels of curves, laid out in a grid under one legend.

use super::axis::{Axis, Scale};
use super::canvas::{Anchor, Canvas, Colour, Pen, Point, Shape, Text};
use super::raster::text_width;

/// The width of a figure: that of a two-column page.
const WIDTH: f64 = 540.0;
const ROW_HEIGHT: f64 = 150.0;
const FONT: f64 = 8.5;
const SMALL_FONT: f64 = 7.5;
const LEGEND_LINE: f64 = 12.0;
/// The most labelled steps on an axis.
const STEPS: f64 = 6.5;
const FRAME: Pen = Pen::solid(Colour::INK, 0.6);

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Mark {
    Line(Pen),
    Rings(Colour),
    /// A shaded area, whose points go round it.
    Band(Colour),
}

pub struct Panel {
    labels: [Text; 2],
    scales: [Scale; 2],
    series: Vec<(Mark, Vec<Point>)>,
    /// It follows the panel's letter.
    pub title: Text,
    /// Whether both axes have one scale, as in a map.
    pub is_map: bool,
}

impl Panel {
    /// The labels of x and y are in the markup of `Text::math`.
    pub fn new(x: &str, y: &str, scales: [Scale; 2]) -> Self {
        Self { scales, ..Self::labelled([x, y].map(Text::math)) }
    }

    /// Linear axes with labels that a file supplied.
    pub fn labelled(labels: [Text; 2]) -> Self {
        Self { labels, scales: [Scale::Linear; 2], series: Vec::new(), title: Text::default(), is_map: false }
    }

    pub fn add(&mut self, mark: Mark, points: impl IntoIterator<Item = Point>) {
        self.series.push((mark, points.into_iter().collect()));
    }

    /// Makes the axes reach a point, where nothing shows.
    pub fn include(&mut self, point: Point) {
        self.add(Mark::Band(Colour::INK), [point]);
    }

    /// Draws the panel in a cell of the grid.
    fn draw(&self, canvas: &mut Canvas, [cell_x, cell_y]: Point, [width, height]: [f64; 2], letter: char) {
        let values = |axis: usize| self.series.iter().flat_map(move |(_, points)| points.iter().map(move |p| p[axis]));
        let axes = [
            Axis::around(values(0), self.scales[0], 0.0),
            Axis::around(values(1), self.scales[1], if self.is_map { 0.0 } else { 0.06 }),
        ];
        let aspect = axes[1].span() / axes[0].span();
        let [x_ticks, y_ticks] = match self.is_map {
            true => {
                [axes[0].ticks((STEPS / aspect).clamp(2.0, STEPS)), axes[1].ticks((STEPS * aspect).clamp(2.0, STEPS))]
            }
            false => [axes[0].ticks(((width - 51.0) / 21.0).min(STEPS)), axes[1].ticks(STEPS)],
        };

        // The frame leaves space for the labels.
        let y_labels = y_ticks.iter().filter_map(|(_, label)| label.as_ref());
        let label_width = y_labels.map(|label| text_width(label, SMALL_FONT)).fold(0.0, f64::max);
        let (left, mut right) = (cell_x + (label_width + 22.0).max(42.0), cell_x + width - 9.0);
        let (top, mut bottom) = (cell_y + 12.0, cell_y + height - 29.0);
        if self.is_map {
            (right, bottom) = (right.min(left + (bottom - top) / aspect), bottom.min(top + (right - left) * aspect));
        }
        let place = |x: f64, y: f64| [left + x * (right - left), bottom + y * (top - bottom)];

        if let Some(zero) = axes[1].share(0.0).filter(|_| !self.is_map) {
            canvas.line([place(0.0, zero), place(1.0, zero)], Pen::solid(Colour([0xc8; 3]), 0.5));
        }
        for (mark, points) in &self.series {
            let placed = points.iter().filter_map(|&[x, y]| Some(place(axes[0].share(x)?, axes[1].share(y)?)));
            draw_mark(canvas, *mark, placed.collect());
        }

        canvas.line([[left, top], [right, top], [right, bottom], [left, bottom], [left, top]], FRAME);
        let tick_length = |label: &Option<Text>| if label.is_some() { 3.5 } else { 1.8 };
        for (share, label) in x_ticks {
            let ([x, _], length) = (place(share, 0.0), tick_length(&label));
            canvas.line([[x, bottom], [x, bottom - length]], FRAME);
            canvas.line([[x, top], [x, top + length]], FRAME);
            label.into_iter().for_each(|label| canvas.text([x, bottom + 11.0], SMALL_FONT, Anchor::Middle, label));
        }
        for (share, label) in y_ticks {
            let ([_, y], length) = (place(0.0, share), tick_length(&label));
            canvas.line([[left, y], [left + length, y]], FRAME);
            canvas.line([[right, y], [right - length, y]], FRAME);
            label.into_iter().for_each(|label| canvas.text([left - 3.0, y + 2.7], SMALL_FONT, Anchor::End, label));
        }

        let [x_label, y_label] = self.labels.clone();
        canvas.text([(left + right) / 2.0, bottom + 23.0], FONT, Anchor::Middle, x_label);
        canvas.text([left - label_width - 10.0, (top + bottom) / 2.0], FONT, Anchor::Upwards, y_label);
        let title = Text::math(&format!("(*{letter}*)  ")).then(self.title.clone());
        canvas.text([left, top - 3.5], FONT, Anchor::Start, title);
    }
}

fn draw_mark(canvas: &mut Canvas, mark: Mark, mut points: Vec<Point>) {
    match mark {
        Mark::Line(pen) => canvas.line(points, pen),
        Mark::Band(colour) => canvas.shapes.push(Shape::Area { points, colour, opacity: 0.22 }),
        Mark::Rings(colour) => {
            // Rings that would touch are left out.
            points.dedup_by(|a, b| (a[0] - b[0]).hypot(a[1] - b[1]) < 4.6);
            let ring = |centre| Shape::Ring { centre, radius: 1.6, pen: Pen::solid(colour, 0.55) };
            canvas.shapes.extend(points.into_iter().map(ring));
        }
    }
}

pub struct Figure {
    pub legend: Vec<(Mark, Text)>,
    pub columns: usize,
    pub panels: Vec<Panel>,
}

impl Figure {
    pub fn draw(&self) -> Canvas {
        let mut canvas = Canvas { size: [WIDTH, 0.0], shapes: Vec::new() };
        let top = self.draw_legend(&mut canvas);
        let (width, has_map) = (WIDTH / self.columns as f64, self.panels.iter().any(|panel| panel.is_map));
        let cell = [
            width,
            if has_map {
                width - 10.0
            } else if self.columns < 3 {
                1.3 * ROW_HEIGHT
            } else {
                ROW_HEIGHT
            },
        ];
        for ((index, panel), letter) in self.panels.iter().enumerate().zip(('a'..='z').cycle()) {
            let corner = [cell[0] * (index % self.columns) as f64, top + cell[1] * (index / self.columns) as f64];
            panel.draw(&mut canvas, corner, cell, letter);
        }
        canvas.size[1] = (top + cell[1] * self.panels.len().div_ceil(self.columns) as f64 + 2.0).ceil();
        canvas
    }

    /// Sets the entries in as many even columns as fit, and returns the height that they take.
    fn draw_legend(&self, canvas: &mut Canvas) -> f64 {
        const MARGIN: f64 = 42.0;
        const KEY: f64 = 20.0;
        let usable = WIDTH - MARGIN - 9.0;
        let widest = self.legend.iter().map(|(_, text)| text_width(text, SMALL_FONT)).fold(0.0, f64::max);
        let size = SMALL_FONT * ((usable - KEY - 4.0) / widest).min(1.0);
        let pitch = widest + KEY + 14.0;
        let columns = ((usable + 10.0) / pitch).max(1.0) as usize;
        for (index, (mark, text)) in self.legend.iter().enumerate() {
            let (x, y) = (MARGIN + pitch * (index % columns) as f64, 10.0 + LEGEND_LINE * (index / columns) as f64);
            let key = match mark {
                Mark::Line(_) => vec![[x, y], [x + KEY, y]],
                Mark::Rings(_) => vec![[x + 3.0, y], [x + KEY / 2.0, y], [x + KEY - 3.0, y]],
                Mark::Band(_) => vec![[x, y - 3.0], [x + KEY, y - 3.0], [x + KEY, y + 3.0], [x, y + 3.0]],
            };
            draw_mark(canvas, *mark, key);
            canvas.text([x + KEY + 4.0, y + 2.7], size, Anchor::Start, text.clone());
        }
        6.0 + LEGEND_LINE * self.legend.len().div_ceil(columns) as f64
    }
}
