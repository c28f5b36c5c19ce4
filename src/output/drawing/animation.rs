//! Drawings as the frames of a GIF.

use std::io::{self, Write};

use super::raster::rasterize;
use super::{Colour, Drawing};

/// Loops for ever. All frames share one palette, so that nothing flickers.
pub struct Animation<W: Write> {
    encoder: gif::Encoder<W>,
    width: u16,
    height: u16,
    palette: Vec<Colour>,
    /// The palette index of each colour met so far, by the six high bits of its channels.
    indices: Vec<Option<u8>>,
}

impl<W: Write> Animation<W> {
    /// Every frame will have the size of `model`.
    pub fn new(out: W, model: &Drawing) -> io::Result<Self> {
        let pixels = |length: f32| {
            u16::try_from(length.ceil() as u32).map_err(|_| io::Error::other("the picture is too large for a GIF"))
        };
        let (width, height, palette) = (pixels(model.width)?, pixels(model.height)?, palette());
        let channels: Vec<_> = palette.iter().flat_map(|colour| colour.0).collect();
        let mut encoder = gif::Encoder::new(out, width, height, &channels).map_err(io_error)?;
        encoder.set_repeat(gif::Repeat::Infinite).map_err(io_error)?;
        Ok(Self { encoder, width, height, palette, indices: vec![None; 1 << 18] })
    }

    pub fn add(&mut self, drawing: Drawing, centiseconds: u16) -> io::Result<()> {
        let pixels = rasterize(&Drawing { width: self.width.into(), height: self.height.into(), ..drawing }, 1.0)?;
        let indices: Vec<_> = pixels.colours.iter().map(|&colour| self.index_of(colour)).collect();
        let frame = gif::Frame::from_indexed_pixels(self.width, self.height, indices, None);
        self.encoder.write_frame(&gif::Frame { delay: centiseconds, ..frame }).map_err(io_error)
    }

    pub fn finish(self) -> io::Result<()> {
        self.encoder.into_inner().map(drop).map_err(io_error)
    }

    fn index_of(&mut self, colour: Colour) -> u8 {
        let key = colour.0.iter().fold(0, |key, channel| key << 6 | usize::from(channel >> 2));
        *self.indices[key].get_or_insert_with(|| colour.nearest_in(&self.palette) as u8)
    }
}

/// The colour scale, and the tints that smooth the edges of text and of a curve.
fn palette() -> Vec<Colour> {
    let tints = |colour: Colour| (1..=24).map(move |step| colour.tint(step as f32 / 24.0));
    let scale = (0..=200).map(|step| Colour::on_scale(f64::from(step) / 200.0));
    let plain = [Colour::PAPER, Colour::GRID, Colour::MISSING];
    plain.into_iter().chain(tints(Colour::INK)).chain(tints(Colour::nth(0))).chain(scale).collect()
}

fn io_error(error: gif::EncodingError) -> io::Error {
    match error {
        gif::EncodingError::Io(error) => error,
        other => io::Error::other(other),
    }
}
