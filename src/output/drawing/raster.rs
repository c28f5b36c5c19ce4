//! A drawing as pixels.

use std::io::{self, Write};

use tiny_skia::{Color, ColorU8, FillRule, LineJoin, Paint, Path, PathBuilder, Pixmap, Stroke, StrokeDash, Transform};

use super::{AREA_OPACITY, Anchor, Bounds, Colour, DASH, DOT_RADIUS, Drawing, Pixels, Shape, Spot, Text, font};

/// Sharp in print and on dense screens.
pub const PNG_ZOOM: f32 = 2.0;
/// Larger drawings lose their zoom, and then are refused.
const MOST_PIXELS: f32 = 1e8;

pub fn write_png(drawing: &Drawing, out: &mut impl Write) -> io::Result<()> {
    let fits = drawing.width * drawing.height * PNG_ZOOM * PNG_ZOOM <= MOST_PIXELS;
    rasterize(drawing, if fits { PNG_ZOOM } else { 1.0 })?.write_png(out)
}

pub fn rasterize(drawing: &Drawing, zoom: f32) -> io::Result<Pixels> {
    let [width, height] = [drawing.width, drawing.height].map(|length| (length * zoom).ceil());
    let pixmap = (width * height <= MOST_PIXELS).then(|| Pixmap::new(width as u32, height as u32)).flatten();
    let mut canvas = Canvas { pixmap: pixmap.ok_or_else(|| io::Error::other("the picture is too large"))?, zoom };
    canvas.pixmap.fill(Color::WHITE);
    drawing.shapes.iter().for_each(|shape| canvas.draw(shape));
    let colours = canvas.pixmap.pixels().iter().map(|pixel| Colour([pixel.red(), pixel.green(), pixel.blue()]));
    Ok(Pixels { columns: width as usize, colours: colours.collect() })
}

struct Canvas {
    pixmap: Pixmap,
    zoom: f32,
}

impl Canvas {
    fn draw(&mut self, shape: &Shape) {
        let zoom = Transform::from_scale(self.zoom, self.zoom);
        match shape {
            Shape::Line { points, colour, width, dashed } => {
                let dash = dashed.then(|| StrokeDash::new(DASH.to_vec(), 0.0)).flatten();
                let stroke = Stroke { width: *width, line_join: LineJoin::Bevel, dash, ..Stroke::default() };
                if let Some(path) = path_through([points]) {
                    self.pixmap.stroke_path(&path, &paint(*colour, 1.0), &stroke, zoom, None);
                }
            }
            Shape::Area { loops, colour } => {
                self.fill(path_through(loops), &paint(*colour, AREA_OPACITY), FillRule::EvenOdd, zoom);
            }
            Shape::Dot { centre, colour } => {
                let circle = PathBuilder::from_circle(centre.x, centre.y, DOT_RADIUS);
                self.fill(circle, &paint(*colour, 1.0), FillRule::Winding, zoom);
            }
            Shape::Text(text) => {
                let (letters, place) = (font::outline(&text.content, text.size), zoom.pre_concat(placement(text)));
                self.fill(letters, &paint(Colour::INK, 1.0), FillRule::Winding, place);
            }
            Shape::Image { bounds, pixels } => self.stretch(pixels, *bounds),
        }
    }

    fn fill(&mut self, path: Option<Path>, paint: &Paint, rule: FillRule, place: Transform) {
        if let Some(path) = path {
            self.pixmap.fill_path(&path, paint, rule, place, None);
        }
    }

    /// Without smoothing, so that a coarse grid looks coarse.
    fn stretch(&mut self, image: &Pixels, bounds: Bounds) {
        let [left, right, top, bottom] =
            [bounds.left, bounds.right(), bounds.top, bounds.bottom()].map(|edge| (edge * self.zoom).round() as usize);
        let source = |offset: usize, length: usize, count: usize| (2 * offset + 1) * count / (2 * length);
        let stride = self.pixmap.width() as usize;
        for (y, row) in self.pixmap.pixels_mut().chunks_mut(stride).skip(top).take(bottom - top).enumerate() {
            let colours = &image.colours[source(y, bottom - top, image.rows()) * image.columns..];
            for (x, pixel) in row.iter_mut().skip(left).take(right - left).enumerate() {
                let [red, green, blue] = colours[source(x, right - left, image.columns)].0;
                *pixel = ColorU8::from_rgba(red, green, blue, u8::MAX).premultiply();
            }
        }
    }
}

fn placement(text: &Text) -> Transform {
    let before = match text.anchor {
        Anchor::Start => 0.0,
        Anchor::Middle => 0.5,
        Anchor::End => 1.0,
    };
    Transform::from_translate(text.at.x, text.at.y)
        .pre_rotate(if text.turned { -90.0 } else { 0.0 })
        .pre_translate(-before * font::text_width(&text.content, text.size), 0.0)
}

fn path_through<'a>(runs: impl IntoIterator<Item = &'a Vec<Spot>>) -> Option<Path> {
    let mut path = PathBuilder::new();
    for (first, rest) in runs.into_iter().filter_map(|run| run.split_first()) {
        path.move_to(first.x, first.y);
        rest.iter().for_each(|spot| path.line_to(spot.x, spot.y));
    }
    path.finish()
}

fn paint(Colour([red, green, blue]): Colour, opacity: f32) -> Paint<'static> {
    let mut paint = Paint::default();
    paint.set_color_rgba8(red, green, blue, (255.0 * opacity) as u8);
    paint
}
