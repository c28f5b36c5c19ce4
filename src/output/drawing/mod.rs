//! Shapes on a page, and the picture formats that can hold them.

mod animation;
mod colour;
mod font;
mod raster;
mod svg;

use std::io::{self, Write};
use std::path::Path;

pub use animation::Animation;
pub use colour::Colour;
pub use font::text_width;
pub use raster::PNG_ZOOM;

use super::sink::extension;

/// Shapes on a white page, the later above the earlier. Lengths are CSS pixels, from the top left corner.
pub struct Drawing {
    pub width: f32,
    pub height: f32,
    pub shapes: Vec<Shape>,
}

pub enum Shape {
    Line {
        points: Vec<Spot>,
        colour: Colour,
        width: f32,
        dashed: bool,
    },
    /// What lies inside an odd number of the loops, tinted so that other areas show through.
    Area {
        loops: Vec<Vec<Spot>>,
        colour: Colour,
    },
    Dot {
        centre: Spot,
        colour: Colour,
    },
    Text(Text),
    Image {
        bounds: Bounds,
        pixels: Pixels,
    },
}

pub struct Text {
    pub content: String,
    /// On the baseline.
    pub at: Spot,
    pub size: f32,
    pub anchor: Anchor,
    /// Reads from the bottom up.
    pub turned: bool,
}

#[derive(Clone, Copy)]
pub enum Anchor {
    Start,
    Middle,
    End,
}

/// Row by row from the top.
pub struct Pixels {
    pub columns: usize,
    pub colours: Vec<Colour>,
}

#[derive(Clone, Copy, PartialEq)]
pub struct Spot {
    pub x: f32,
    pub y: f32,
}

#[derive(Clone, Copy)]
pub struct Bounds {
    pub left: f32,
    pub top: f32,
    pub width: f32,
    pub height: f32,
}

#[derive(Clone, Copy)]
pub enum StillFormat {
    Png,
    Svg,
}

const DOT_RADIUS: f32 = 3.2;
const DASH: [f32; 2] = [6.0, 4.0];
const AREA_OPACITY: f32 = 0.22;

impl Drawing {
    pub fn write(&self, format: StillFormat, out: &mut impl Write) -> io::Result<()> {
        match format {
            StillFormat::Png => raster::write_png(self, out),
            StillFormat::Svg => svg::write_svg(self, out),
        }
    }
}

impl StillFormat {
    pub fn of(path: &Path) -> Option<Self> {
        match extension(path).as_str() {
            "png" => Some(Self::Png),
            "svg" => Some(Self::Svg),
            _ => None,
        }
    }
}

impl Pixels {
    fn rows(&self) -> usize {
        self.colours.len() / self.columns
    }

    fn write_png(&self, out: impl Write) -> io::Result<()> {
        let mut encoder = png::Encoder::new(out, self.columns as u32, self.rows() as u32);
        encoder.set_color(png::ColorType::Rgb);
        let mut writer = encoder.write_header()?;
        writer.write_image_data(&self.colours.iter().flat_map(|colour| colour.0).collect::<Vec<_>>())?;
        Ok(writer.finish()?)
    }
}

impl Bounds {
    pub fn right(self) -> f32 {
        self.left + self.width
    }

    pub fn bottom(self) -> f32 {
        self.top + self.height
    }

    /// Clockwise, and back to the first.
    pub fn outline(self) -> Vec<Spot> {
        let Self { left, top, .. } = self;
        let xs = [left, self.right(), self.right(), left, left];
        xs.into_iter().zip([top, top, self.bottom(), self.bottom(), top]).map(|(x, y)| Spot { x, y }).collect()
    }
}
