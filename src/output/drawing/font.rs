//! The built-in font. A letter that it lacks is drawn as a box.

use std::sync::LazyLock;

use tiny_skia::{Path, PathBuilder};
use ttf_parser::{Face, GlyphId, OutlineBuilder};

static FACE: LazyLock<Face> = LazyLock::new(|| {
    Face::parse(include_bytes!("../../../assets/DejaVuSans-subset.ttf"), 0).expect("the built-in font is valid")
});

pub fn text_width(text: &str, size: f32) -> f32 {
    glyphs(text).map(advance).sum::<f32>() * scale(size)
}

/// The letters' shapes, starting at the origin with y downwards. Blank text has none.
pub fn outline(text: &str, size: f32) -> Option<Path> {
    let mut pen = Pen { path: PathBuilder::new(), offset: 0.0 };
    for glyph in glyphs(text) {
        FACE.outline_glyph(glyph, &mut pen);
        pen.offset += advance(glyph);
    }
    pen.path.finish()?.transform(tiny_skia::Transform::from_scale(scale(size), -scale(size)))
}

fn glyphs(text: &str) -> impl Iterator<Item = GlyphId> {
    text.chars().map(|letter| FACE.glyph_index(letter).unwrap_or_default())
}

fn advance(glyph: GlyphId) -> f32 {
    FACE.glyph_hor_advance(glyph).map_or(0.0, f32::from)
}

fn scale(size: f32) -> f32 {
    size / f32::from(FACE.units_per_em())
}

struct Pen {
    path: PathBuilder,
    offset: f32,
}

impl OutlineBuilder for Pen {
    fn move_to(&mut self, x: f32, y: f32) {
        self.path.move_to(self.offset + x, y);
    }

    fn line_to(&mut self, x: f32, y: f32) {
        self.path.line_to(self.offset + x, y);
    }

    fn quad_to(&mut self, x1: f32, y1: f32, x: f32, y: f32) {
        self.path.quad_to(self.offset + x1, y1, self.offset + x, y);
    }

    fn curve_to(&mut self, x1: f32, y1: f32, x2: f32, y2: f32, x: f32, y: f32) {
        self.path.cubic_to(self.offset + x1, y1, self.offset + x2, y2, self.offset + x, y);
    }

    fn close(&mut self) {
        self.path.close();
    }
}
