//! A drawing as SVG. Text stays text, so that it can be searched and restyled for a paper.

use std::io::{self, Write};

use base64::prelude::*;

use super::{AREA_OPACITY, Anchor, Bounds, Colour, DASH, DOT_RADIUS, Drawing, Shape, Spot, Text};
use crate::output::encode::escape_xml;

pub fn write_svg(drawing: &Drawing, out: &mut impl Write) -> io::Result<()> {
    let [width, height] = [drawing.width, drawing.height].map(f32::ceil);
    write!(out, r#"<svg xmlns="http://www.w3.org/2000/svg" xmlns:xlink="http://www.w3.org/1999/xlink" "#)?;
    write!(out, r#"width="{width}" height="{height}" viewBox="0 0 {width} {height}" fill="{}" "#, Colour::INK)?;
    writeln!(out, r#"font-family="DejaVu Sans, Verdana, sans-serif" stroke-linejoin="bevel">"#)?;
    writeln!(out, r#"<rect width="{width}" height="{height}" fill="{}"/>"#, Colour::PAPER)?;
    drawing.shapes.iter().try_for_each(|shape| write_shape(shape, out))?;
    writeln!(out, "</svg>")
}

fn write_shape(shape: &Shape, out: &mut impl Write) -> io::Result<()> {
    match shape {
        Shape::Line { points, colour, width, dashed } => {
            let dash = if *dashed { format!(r#" stroke-dasharray="{} {}""#, DASH[0], DASH[1]) } else { String::new() };
            let data = path_data(points);
            writeln!(out, r#"<path fill="none" stroke="{colour}" stroke-width="{width}"{dash} d="{data}"/>"#)
        }
        Shape::Area { loops, colour } => {
            let data: String = loops.iter().map(|points| path_data(points) + "Z").collect();
            writeln!(out, r#"<path fill="{colour}" fill-opacity="{AREA_OPACITY}" fill-rule="evenodd" d="{data}"/>"#)
        }
        Shape::Dot { centre: Spot { x, y }, colour } => {
            writeln!(out, r#"<circle cx="{x:.2}" cy="{y:.2}" r="{DOT_RADIUS}" fill="{colour}"/>"#)
        }
        Shape::Text(Text { content, at: Spot { x, y }, size, anchor, turned }) => {
            let anchor = match anchor {
                Anchor::Start => "start",
                Anchor::Middle => "middle",
                Anchor::End => "end",
            };
            write!(out, r#"<text x="{x:.2}" y="{y:.2}" font-size="{size}" text-anchor="{anchor}""#)?;
            if *turned {
                write!(out, r#" transform="rotate(-90 {x:.2} {y:.2})""#)?;
            }
            writeln!(out, ">{}</text>", escape_xml(content))
        }
        Shape::Image { bounds: Bounds { left, top, width, height }, pixels } => {
            let mut png = Vec::new();
            pixels.write_png(&mut png)?;
            write!(
                out,
                r#"<image x="{left}" y="{top}" width="{width}" height="{height}" preserveAspectRatio="none" "#
            )?;
            write!(out, r#"image-rendering="optimizeSpeed" style="image-rendering:pixelated" "#)?;
            writeln!(out, r#"xlink:href="data:image/png;base64,{}"/>"#, BASE64_STANDARD.encode(png))
        }
    }
}

fn path_data(points: &[Spot]) -> String {
    let step = |(index, Spot { x, y }): (usize, &Spot)| format!("{}{x:.2},{y:.2}", if index == 0 { 'M' } else { 'L' });
    points.iter().enumerate().map(step).collect()
}
