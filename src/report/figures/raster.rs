//! A drawing as a PNG, with text in a font that is built in, since compute nodes often have none.

use std::sync::LazyLock;

use tiny_skia::{Color, FillRule, LineJoin, Paint, Path, PathBuilder, Pixmap, Stroke, StrokeDash, Transform};
use ttf_parser::{Face, GlyphId, OutlineBuilder};

use super::canvas::{Anchor, Canvas, Colour, Pen, Point, Run, Shape, Text};
use crate::error::{Error, Result};

/// 300 dots per inch.
const PIXELS_PER_POINT: f32 = 300.0 / 72.0;

/// Upright and italic.
static FACES: LazyLock<[Face<'static>; 2]> = LazyLock::new(|| {
    [dejavu::sans::regular(), dejavu::sans::oblique()].map(|font| Face::parse(font, 0).expect("a valid built-in font"))
});

/// The glyphs of a run, each with its face and its advance as a share of the font size.
fn glyphs(run: &Run) -> impl Iterator<Item = (&'static Face<'static>, GlyphId, f64)> {
    let face = &FACES[usize::from(run.italic)];
    run.text.chars().map(move |c| {
        let glyph = face.glyph_index(c).unwrap_or_default();
        (face, glyph, f64::from(face.glyph_hor_advance(glyph).unwrap_or(0)) / f64::from(face.units_per_em()))
    })
}

pub fn text_width(text: &Text, size: f64) -> f64 {
    text.0.iter().flat_map(|run| glyphs(run).map(|(.., advance)| advance * run.scale * size)).sum()
}

impl Canvas {
    pub fn png(&self) -> Result<Vec<u8>> {
        let [width, height] = self.size.map(|length| (length as f32 * PIXELS_PER_POINT).round() as u32);
        let mut pixmap = Pixmap::new(width, height).ok_or_else(|| Error::other("the figure is too large for a PNG"))?;
        pixmap.fill(Color::WHITE);
        let page = Transform::from_scale(PIXELS_PER_POINT, PIXELS_PER_POINT);
        for shape in &self.shapes {
            match shape {
                Shape::Line { points, pen } => stroke(&mut pixmap, polyline(points), pen, page),
                Shape::Area { points, colour, opacity } => {
                    fill(&mut pixmap, polyline(points), &paint(*colour, *opacity), page);
                }
                Shape::Region { loops, colour } => {
                    let mut path = PathBuilder::new();
                    loops.iter().filter_map(|points| polyline(points)).for_each(|part| path.push_path(&part));
                    fill(&mut pixmap, path.finish(), &paint(*colour, 1.0), page);
                }
                Shape::Ring { centre: [x, y], radius, pen } => {
                    stroke(&mut pixmap, PathBuilder::from_circle(*x as f32, *y as f32, *radius as f32), pen, page);
                }
                Shape::Text { at: [x, y], size, anchor, text } => {
                    write(&mut pixmap, text, *size, *anchor, page.pre_translate(*x as f32, *y as f32));
                }
            }
        }
        encode(&pixmap)
    }
}

/// A PNG whose pixel in column `x` and row `y` has the colour `pixel(x, y)`.
pub fn image([width, height]: [usize; 2], pixel: impl Fn(usize, usize) -> Colour) -> Result<Vec<u8>> {
    let mut pixmap = Pixmap::new(width as u32, height as u32).ok_or_else(|| Error::other("the image is empty"))?;
    for (index, bytes) in pixmap.data_mut().chunks_exact_mut(4).enumerate() {
        let Colour([red, green, blue]) = pixel(index % width, index / width);
        bytes.copy_from_slice(&[red, green, blue, u8::MAX]);
    }
    encode(&pixmap)
}

fn encode(pixmap: &Pixmap) -> Result<Vec<u8>> {
    pixmap.encode_png().map_err(|error| Error::other(format!("cannot encode a PNG: {error}")))
}

fn paint(Colour([red, green, blue]): Colour, opacity: f32) -> Paint<'static> {
    let mut paint = Paint::default();
    paint.set_color_rgba8(red, green, blue, (255.0 * opacity) as u8);
    paint
}

fn polyline(points: &[Point]) -> Option<Path> {
    let mut path = PathBuilder::new();
    let ([x, y], rest) = points.split_first()?;
    path.move_to(*x as f32, *y as f32);
    rest.iter().for_each(|&[x, y]| path.line_to(x as f32, y as f32));
    path.finish()
}

fn fill(pixmap: &mut Pixmap, path: Option<Path>, paint: &Paint, transform: Transform) {
    if let Some(path) = path.filter(|path| path.bounds().width() > 0.0 && path.bounds().height() > 0.0) {
        pixmap.fill_path(&path, paint, FillRule::Winding, transform, None);
    }
}

fn stroke(pixmap: &mut Pixmap, path: Option<Path>, pen: &Pen, transform: Transform) {
    let dash = StrokeDash::new(pen.dashes.to_vec(), 0.0);
    let stroke = Stroke { width: pen.width as f32, line_join: LineJoin::Round, dash, ..Stroke::default() };
    if let Some(path) = path {
        pixmap.stroke_path(&path, &paint(pen.colour, 1.0), &stroke, transform, None);
    }
}

fn write(pixmap: &mut Pixmap, text: &Text, size: f64, anchor: Anchor, origin: Transform) {
    let (share, origin) = match anchor {
        Anchor::Start => (0.0, origin),
        Anchor::Middle => (0.5, origin),
        Anchor::End => (1.0, origin),
        Anchor::Upwards => (0.5, origin.pre_rotate(-90.0)),
    };
    let mut x = -share * text_width(text, size);
    for run in &text.0 {
        for (face, glyph, advance) in glyphs(run) {
            let mut outline = Outline(PathBuilder::new());
            face.outline_glyph(glyph, &mut outline);
            let scale = (size * run.scale) as f32 / f32::from(face.units_per_em());
            let place = origin.pre_translate(x as f32, (-run.rise * size) as f32).pre_scale(scale, -scale);
            fill(pixmap, outline.0.finish(), &paint(Colour::INK, 1.0), place);
            x += advance * size * run.scale;
        }
    }
}

struct Outline(PathBuilder);

impl OutlineBuilder for Outline {
    fn move_to(&mut self, x: f32, y: f32) {
        self.0.move_to(x, y);
    }

    fn line_to(&mut self, x: f32, y: f32) {
        self.0.line_to(x, y);
    }

    fn quad_to(&mut self, x1: f32, y1: f32, x: f32, y: f32) {
        self.0.quad_to(x1, y1, x, y);
    }

    fn curve_to(&mut self, x1: f32, y1: f32, x2: f32, y2: f32, x: f32, y: f32) {
        self.0.cubic_to(x1, y1, x2, y2, x, y);
    }

    fn close(&mut self) {
        self.0.close();
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn text_is_drawn_on_the_side_of_its_anchor() {
        let mut canvas = Canvas { size: [72.0, 24.0], shapes: Vec::new() };
        canvas.text([36.0, 16.0], 10.0, Anchor::End, Text::math("*Re*_{τ}"));
        let pixmap = Pixmap::decode_png(&canvas.png().unwrap()).unwrap();
        assert_eq!((pixmap.width(), pixmap.height()), (300, 100));
        let inked: Vec<usize> = (0..30_000).filter(|&i| pixmap.pixels()[i].red() < 128).map(|i| i % 300).collect();
        assert!(inked.len() > 200 && inked.iter().all(|column| (70..=150).contains(column)));
    }
}
