//! Panels of curves, laid out in a grid under one legend.

use super::axis::{Axis, Scale};
use super::canvas::{Anchor, Canvas, Colour, Pen, Point, Shape, Text};
use super::colour_bar::ColourBar;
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

#[derive(Default)]
pub struct Panel {
    labels: [Text; 2],
    scales: [Scale; 2],
    /// They lie under the series, each over those before it.
    regions: Vec<(Colour, Vec<Vec<Point>>)>,
    series: Vec<(Mark, Vec<Point>)>,
    /// It follows the panel's letter.
    pub title: Text,
    /// Whether both axes have one scale, as in a map.
    pub is_map: bool,
    /// Whether it takes a row for itself.
    pub is_wide: bool,
    pub colour_bar: Option<ColourBar>,
}

impl Panel {
    /// The labels of x and y are in the markup of `Text::math`.
    pub fn new(x: &str, y: &str, scales: [Scale; 2]) -> Self {
        Self { scales, ..Self::labelled([x, y].map(Text::math)) }
    }

    /// Linear axes with labels that a file supplied.
    pub fn labelled(labels: [Text; 2]) -> Self {
        Self { labels, ..Self::default() }
    }

    pub fn add(&mut self, mark: Mark, points: impl IntoIterator<Item = Point>) {
        self.series.push((mark, points.into_iter().collect()));
    }

    /// Makes the axes reach a point, where nothing shows.
    pub fn include(&mut self, point: Point) {
        self.add(Mark::Band(Colour::INK), [point]);
    }

    /// Fills the inside of some loops, which makes it a map.
    pub fn fill(&mut self, colour: Colour, loops: Vec<Vec<Point>>) {
        self.regions.push((colour, loops));
        self.is_map = true;
    }

    pub fn is_empty(&self) -> bool {
        self.series.is_empty()
    }

    fn axes(&self) -> [Axis; 2] {
        let lines =
            || self.series.iter().map(|series| &series.1).chain(self.regions.iter().flat_map(|region| &region.1));
        let values = |axis: usize| lines().flatten().map(move |point| point[axis]);
        match self.is_map {
            true => [0, 1].map(|axis| Axis::tight(values(axis))),
            false => [0, 1].map(|axis| Axis::around(values(axis), self.scales[axis], 0.06 * axis as f64)),
        }
    }

    /// To the right of its frame.
    fn margin(&self) -> f64 {
        if self.is_map && (self.is_wide || self.colour_bar.is_some()) { ColourBar::WIDTH + 9.0 } else { 9.0 }
    }

    /// That of its cell, if that has some width.
    fn height(&self, width: f64, columns: usize) -> f64 {
        match self.is_map.then(|| self.axes()) {
            Some([x, y]) => 46.0 + ((width - 42.0 - self.margin()) * y.span() / x.span()).clamp(40.0, WIDTH / 2.0),
            None if columns < 3 && !self.is_wide => 1.3 * ROW_HEIGHT,
            None => ROW_HEIGHT,
        }
    }

    /// Draws the panel in a cell of the grid.
    fn draw(&self, canvas: &mut Canvas, [cell_x, cell_y]: Point, [width, height]: [f64; 2], letter: char) {
        let axes = self.axes();
        let aspect = axes[1].span() / axes[0].span();
        let [x_ticks, y_ticks] = match self.is_map {
            true => {
                let most = if self.is_wide { 1.7 * STEPS } else { STEPS };
                [axes[0].ticks((most / aspect).clamp(2.0, most)), axes[1].ticks((most * aspect).clamp(2.0, most))]
            }
            false => [axes[0].ticks(((width - 51.0) / 21.0).min(STEPS)), axes[1].ticks(STEPS)],
        };

        // The frame leaves space for the labels.
        let y_labels = y_ticks.iter().filter_map(|(_, label)| label.as_ref());
        let label_width = y_labels.map(|label| text_width(label, SMALL_FONT)).fold(0.0, f64::max);
        let (left, mut right) = (cell_x + (label_width + 22.0).max(42.0), cell_x + width - self.margin());
        let (top, mut bottom) = (cell_y + 12.0, cell_y + height - 29.0);
        if self.is_map {
            (right, bottom) = (right.min(left + (bottom - top) / aspect), bottom.min(top + (right - left) * aspect));
        }
        let place = |x: f64, y: f64| [left + x * (right - left), bottom + y * (top - bottom)];

        if let Some(zero) = axes[1].share(0.0).filter(|_| !self.is_map) {
            canvas.line([place(0.0, zero), place(1.0, zero)], Pen::solid(Colour([0xc8; 3]), 0.5));
        }
        let placed = |points: &Vec<Point>| {
            points.iter().filter_map(|&[x, y]| Some(place(axes[0].share(x)?, axes[1].share(y)?))).collect()
        };
        let region = |(colour, loops): &(Colour, Vec<_>)| Shape::Region {
            loops: loops.iter().map(placed).collect(),
            colour: *colour,
        };
        canvas.shapes.extend(self.regions.iter().map(region));
        self.series.iter().for_each(|(mark, points)| draw_mark(canvas, *mark, placed(points)));
        self.colour_bar.iter().for_each(|bar| bar.draw(canvas, [[right, top], [right, bottom]], SMALL_FONT, FRAME));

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
        let (mut top, mut letters) = (self.draw_legend(&mut canvas), ('a'..='z').cycle());
        for row in self.panels.chunk_by(|a, b| !a.is_wide && !b.is_wide).flat_map(|alike| alike.chunks(self.columns)) {
            let width = if row[0].is_wide { WIDTH } else { WIDTH / self.columns as f64 };
            let height = row.iter().map(|panel| panel.height(width, self.columns)).fold(0.0, f64::max);
            for ((column, panel), letter) in row.iter().enumerate().zip(&mut letters) {
                panel.draw(&mut canvas, [width * column as f64, top], [width, height], letter);
            }
            top += height;
        }
        canvas.size[1] = (top + 2.0).ceil();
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
