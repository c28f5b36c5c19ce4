//! A small picture for the terminal.

use std::sync::LazyLock;

use super::reduce::Plane;
use crate::output::chart::rounded;
use crate::output::{Colour, FieldValues, Interval, Mesh, MeshAxis};

/// Lines of at most `columns` characters, each ending in a line break: a curve in 1D, a heat map in 2D, and one of
/// the middle plane in 3D. The text is empty without a grid or without room. Only `colour` brings escape sequences.
pub fn preview(mesh: &Mesh, field: &FieldValues, columns: usize, colour: bool) -> String {
    if mesh.axes.is_empty() || columns < LEAST_COLUMNS || field.values.len() != mesh.nodes() {
        return String::new();
    }
    let lines = match Plane::all(mesh).first() {
        None => curve(&mesh.axes[0], field, columns, colour),
        Some(&plane) => heat_map(mesh, plane, field, columns, colour),
    };
    lines.into_iter().map(|line| line + "\n").collect()
}

const LEAST_COLUMNS: usize = 32;
const CURVE_COLUMNS: usize = 64;
const CURVE_LINES: usize = 8;
/// The most cells of a heat map. A character holds two, one above the other, which makes them square.
const MAP_COLUMNS: usize = 64;
const MAP_ROWS: usize = 28;
const SHADES: [char; 10] = [' ', '.', ':', '-', '=', '+', '*', '#', '%', '@'];
const RESET: &str = "\x1b[0m";

fn curve(axis: &MeshAxis, field: &FieldValues, columns: usize, colour: bool) -> Vec<String> {
    let range = Interval::of(field.values.iter().copied()).drawable();
    let [low, high] = range.ends().map(rounded);
    let margin = low.chars().count().max(high.chars().count());
    let width = (columns - margin - 2).min(CURVE_COLUMNS);

    // A braille character is two dots wide and four high.
    const DOTS: [[u8; 4]; 2] = [[0x01, 0x02, 0x04, 0x40], [0x08, 0x10, 0x20, 0x80]];
    let mut cells = vec![vec![0_u8; width]; CURVE_LINES];
    for x in 0..2 * width {
        let Some(span) = span_of(&field.values, x, 2 * width) else { continue };
        let row = |value| ((1.0 - range.fraction(value)) * (4 * CURVE_LINES - 1) as f64).round() as usize;
        for y in row(span.high)..=row(span.low) {
            cells[y / 4][x / 2] |= DOTS[x % 2][y % 4];
        }
    }
    let (start, end) = if colour { ("\x1b[36m", RESET) } else { ("", "") };
    let line = |(index, cells): (usize, &Vec<u8>)| {
        let dots: String = cells.iter().filter_map(|&dots| char::from_u32(0x2800 + u32::from(dots))).collect();
        match index {
            0 => format!("{high:>margin$} ┤{start}{dots}{end}"),
            _ if index + 1 == CURVE_LINES => format!("{low:>margin$} ┤{start}{dots}{end}"),
            _ => format!("{:margin$} │{start}{dots}{end}", ""),
        }
    };
    let caption = format!("{:margin$}  {} over {}", "", field.name, extent(axis));
    cells.iter().enumerate().map(line).chain([shortened(&caption, columns)]).collect()
}

/// The values that the line through the nodes takes in one of `columns` columns.
fn span_of(values: &[f64], column: usize, columns: usize) -> Option<Interval> {
    let [start, end] = [column, column + 1].map(|edge| (edge * (values.len() - 1)) as f64 / columns as f64);
    let between = |at: f64| Interval { low: values[at as usize], high: values[at.ceil() as usize] }.at(at.fract());
    let nodes = &values[start.ceil() as usize..end as usize + 1];
    Interval::of_finite(nodes.iter().copied().chain([between(start), between(end)]))
}

fn heat_map(mesh: &Mesh, plane: Plane, field: &FieldValues, columns: usize, colour: bool) -> Vec<String> {
    let [across, up] = [plane.across, plane.up].map(|axis| &mesh.axes[axis]);
    let length = |axis: &MeshAxis| axis.spacing * axis.coordinates.len() as f64;
    let elongation = length(across) / length(up);
    let width = ((MAP_ROWS as f64 * elongation).round() as usize).clamp(12, columns.min(MAP_COLUMNS));
    let lines = ((width as f64 / elongation / 2.0).round() as usize).clamp(3, MAP_ROWS / 2);
    let range = plane.range(mesh, &field.values).unwrap_or(Interval::of([]));
    let scale = range.drawable();

    let rows_per_line = if colour { 2 } else { 1 };
    let cells = plane.resample(mesh, &field.values, width, lines * rows_per_line);
    let line = |cells: &[f64]| -> String {
        let fractions = |row: usize| cells[row * width..][..width].iter().map(|&value| scale.fraction(value));
        if colour {
            let pair =
                |(lower, upper)| format!("\x1b[38;5;{};48;5;{}m▀", terminal_colour(upper), terminal_colour(lower));
            fractions(0).zip(fractions(1)).map(pair).collect::<String>() + RESET
        } else {
            fractions(0).map(shade).collect()
        }
    };
    let position = plane.position(mesh).map_or(String::new(), |position| format!(" at {position}"));
    let [low, high] = range.ends().map(rounded);
    let [least, most] = if colour { ["dark", "bright"] } else { ["blank", "@"] };
    let captions = [
        format!("{}{position} from {low} ({least}) to {high} ({most})", field.name),
        format!("{} across, {} up", extent(across), extent(up)),
    ];
    cells.chunks(width * rows_per_line).rev().map(line).chain(captions.map(|text| shortened(&text, columns))).collect()
}

fn shade(fraction: f64) -> char {
    if fraction.is_finite() { SHADES[(fraction * (SHADES.len() - 1) as f64).round() as usize] } else { '?' }
}

/// The nearest in the colour cube of 256-colour terminals, which more of them know than 24-bit colour.
fn terminal_colour(fraction: f64) -> usize {
    const FIRST: usize = 16;
    const LEVELS: [u8; 6] = [0, 95, 135, 175, 215, 255];
    static CUBE: LazyLock<Vec<Colour>> =
        LazyLock::new(|| (0..216).map(|index| Colour([36, 6, 1].map(|stride| LEVELS[index / stride % 6]))).collect());
    FIRST + Colour::on_scale(fraction).nearest_in(&CUBE)
}

fn extent(axis: &MeshAxis) -> String {
    let [low, high] = Interval::of(axis.coordinates.iter().copied()).ends().map(rounded);
    format!("{} in [{low}, {high}]", axis.name)
}

fn shortened(text: &str, columns: usize) -> String {
    if text.chars().count() <= columns { text.into() } else { text.chars().take(columns - 1).chain(['…']).collect() }
}
