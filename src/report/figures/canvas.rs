//! A drawing of lines, areas and text, and the SVG of it. Lengths are in points, and y runs downwards.

use base64::prelude::{BASE64_STANDARD, Engine};
use itertools::Itertools;

pub type Point = [f64; 2];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Colour(pub [u8; 3]);

impl Colour {
    pub const INK: Self = Self([0x1a; 3]);

    /// The colour that lies a share of the way to another.
    pub fn towards(self, other: Self, share: f64) -> Self {
        Self([0, 1, 2].map(|c| (f64::from(self.0[c]) * (1.0 - share) + f64::from(other.0[c]) * share) as u8))
    }

    fn hex(self) -> String {
        let [red, green, blue] = self.0;
        format!("#{red:02x}{green:02x}{blue:02x}")
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Pen {
    pub colour: Colour,
    pub width: f64,
    /// Lengths drawn and skipped in turn. Empty for a solid line.
    pub dashes: &'static [f32],
}

impl Pen {
    pub const fn solid(colour: Colour, width: f64) -> Self {
        Self { colour, width, dashes: &[] }
    }
}

/// A piece of text in one style.
#[derive(Clone, Debug, PartialEq)]
pub struct Run {
    pub text: String,
    pub italic: bool,
    /// The size, and the height above the baseline, as shares of the text's size.
    pub scale: f64,
    pub rise: f64,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Text(pub Vec<Run>);

impl Text {
    /// Text as it is. All that users wrote goes through here.
    pub fn plain(text: &str) -> Self {
        Self(vec![Run { text: text.replace(char::is_control, " "), italic: false, scale: 1.0, rise: 0.0 }])
    }

    /// Text with `*italics*`, `_{subscripts}` and `^{superscripts}`.
    pub fn math(markup: &str) -> Self {
        let mut runs = Self::plain("").0;
        for c in markup.chars() {
            let style = Run { text: String::new(), ..runs[runs.len() - 1] };
            match c {
                '*' => runs.push(Run { italic: !style.italic, ..style }),
                '_' => runs.push(Run { scale: 0.72, rise: -0.2, ..style }),
                '^' => runs.push(Run { scale: 0.72, rise: 0.38, ..style }),
                '}' => runs.push(Run { scale: 1.0, rise: 0.0, ..style }),
                '{' => {}
                _ => runs.last_mut().into_iter().for_each(|run| run.text.push(c)),
            }
        }
        Self(runs.into_iter().filter(|run| !run.text.is_empty()).collect())
    }

    pub fn then(mut self, more: Self) -> Self {
        self.0.extend(more.0);
        self
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Anchor {
    Start,
    Middle,
    End,
    /// Centred, and reading upwards.
    Upwards,
}

pub enum Shape {
    Line {
        points: Vec<Point>,
        pen: Pen,
    },
    Area {
        points: Vec<Point>,
        colour: Colour,
        opacity: f32,
    },
    /// The loops around its holes run the other way.
    Region {
        loops: Vec<Vec<Point>>,
        colour: Colour,
    },
    Ring {
        centre: Point,
        radius: f64,
        pen: Pen,
    },
    Text {
        at: Point,
        size: f64,
        anchor: Anchor,
        text: Text,
    },
}

pub struct Canvas {
    pub size: [f64; 2],
    pub shapes: Vec<Shape>,
}

impl Canvas {
    pub fn line(&mut self, points: impl Into<Vec<Point>>, pen: Pen) {
        self.shapes.push(Shape::Line { points: points.into(), pen });
    }

    pub fn text(&mut self, at: Point, size: f64, anchor: Anchor, text: Text) {
        self.shapes.push(Shape::Text { at, size, anchor, text });
    }

    /// An `<svg>` element on white, whose text stays text.
    pub fn svg(&self) -> String {
        let [width, height] = self.size;
        let shapes: String = self.shapes.iter().map(|shape| element(shape) + "\n").collect();
        format!(
            "<svg xmlns=\"http://www.w3.org/2000/svg\" width=\"{width:.0}pt\" height=\"{height:.0}pt\" \
             viewBox=\"0 0 {width:.0} {height:.0}\" font-family=\"DejaVu Sans, Verdana, sans-serif\" fill=\"{}\" \
             stroke-linejoin=\"round\">\n<rect width=\"100%\" height=\"100%\" fill=\"white\"/>\n{shapes}</svg>\n",
            Colour::INK.hex()
        )
    }
}

fn element(shape: &Shape) -> String {
    let list = |points: &[Point]| points.iter().map(|[x, y]| format!("{x:.2},{y:.2} ")).collect::<String>();
    let stroke = |Pen { colour, width, dashes }: &Pen| {
        let dashes = if dashes.is_empty() {
            String::new()
        } else {
            format!(" stroke-dasharray=\"{}\"", dashes.iter().map(f32::to_string).join(" "))
        };
        format!("fill=\"none\" stroke=\"{}\" stroke-width=\"{width}\"{dashes}", colour.hex())
    };
    match shape {
        Shape::Line { points, pen } => format!("<polyline points=\"{}\" {}/>", list(points), stroke(pen)),
        Shape::Area { points, colour, opacity } => {
            format!("<polygon points=\"{}\" fill=\"{}\" fill-opacity=\"{opacity}\"/>", list(points), colour.hex())
        }
        Shape::Region { loops, colour } => {
            let path = loops.iter().map(|points| format!("M{}Z", list(points))).join("");
            format!("<path d=\"{path}\" fill=\"{}\" />", colour.hex())
        }
        Shape::Ring { centre: [x, y], radius, pen } => {
            format!("<circle cx=\"{x:.2}\" cy=\"{y:.2}\" r=\"{radius}\" {}/>", stroke(pen))
        }
        Shape::Text { at: [x, y], size, anchor, text } => {
            let (anchor, turn) = match anchor {
                Anchor::Start => ("start", ""),
                Anchor::Middle => ("middle", ""),
                Anchor::End => ("end", ""),
                Anchor::Upwards => ("middle", " rotate(-90)"),
            };
            let mut rise = 0.0;
            let span = |run: &Run| {
                let shift = (std::mem::replace(&mut rise, run.rise) - run.rise) * size;
                let style = if run.italic { " font-style=\"italic\"" } else { "" };
                let (size, text) = (size * run.scale, escape(&run.text));
                format!("<tspan dy=\"{shift:.2}\" font-size=\"{size:.2}\"{style}>{text}</tspan>")
            };
            let spans: String = text.0.iter().map(span).collect();
            // Some renderers otherwise drop the spaces between spans.
            let place = format!("transform=\"translate({x:.2} {y:.2}){turn}\" text-anchor=\"{anchor}\"");
            format!("<text {place} xml:space=\"preserve\">{spans}</text>")
        }
    }
}

/// Text that stays text in SVG and HTML, between tags or in an attribute.
pub fn escape(text: &str) -> String {
    let forbidden = |c: char| c.is_control() && !matches!(c, '\n' | '\t') || matches!(c, '\u{fffe}' | '\u{ffff}');
    let text = text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;").replace('"', "&quot;");
    text.replace(forbidden, "\u{fffd}")
}

/// The address under which a page holds a PNG within itself.
pub fn embedded(png: &[u8]) -> String {
    format!("data:image/png;base64,{}", BASE64_STANDARD.encode(png))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn markup_sets_the_style_of_each_run() {
        let runs = Text::math("*u*_{rms} / 2").0;
        let styles: Vec<_> = runs.iter().map(|run| (&run.text[..], run.italic, run.rise < 0.0)).collect();
        assert_eq!(styles, [("u", true, false), ("rms", false, true), (" / 2", false, false)]);
    }

    #[test]
    fn a_users_text_stays_text() {
        let mut canvas = Canvas { size: [10.0; 2], shapes: Vec::new() };
        canvas.text([0.0; 2], 9.0, Anchor::Start, Text::plain("<b>a_1 & *b*\0\u{ffff}"));
        assert!(canvas.svg().contains(">&lt;b&gt;a_1 &amp; *b* \u{fffd}</tspan>"));
    }
}
