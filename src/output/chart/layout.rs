//! Placing panels on the page, with their axes, legends and colour bars.

use super::marks::{EDGE_WIDTH, Viewport, curve};
use super::ruler::{Ruler, Tick};
use super::{Panel, Point, Region, Scale, Series};
use crate::output::drawing::{Anchor, Bounds, Colour, Drawing, Pixels, Shape, Spot, Text, text_width};

/// Draws the panels in rows of `columns`, with their frames in line.
pub fn arrange(panels: &[Panel], columns: usize) -> Drawing {
    let layouts: Vec<_> = panels.iter().map(Layout::new).collect();
    let columns = columns.min(panels.len()).max(1);
    let mut page = Page::default();
    let (mut left, mut top) = (0.0, 0.0);
    let mut frame_lefts = Vec::new();
    for column in 0..columns {
        let members = || layouts.iter().skip(column).step_by(columns);
        left += largest(members().map(Layout::left_margin));
        frame_lefts.push(left);
        left += largest(members().map(Layout::width_from_frame));
    }
    for row in layouts.chunks(columns) {
        top += TOP_MARGIN;
        row.iter().zip(&frame_lefts).for_each(|(layout, &left)| layout.draw(&mut page, Spot { x: left, y: top }));
        top += largest(row.iter().map(Layout::height_from_frame));
    }
    Drawing { width: left.max(1.0), height: top.max(1.0), shapes: page.shapes }
}

/// The width and height that the axes of `panel` span on the page.
pub fn frame_size(panel: &Panel) -> [f32; 2] {
    let bounds = viewport(panel).bounds;
    [bounds.width, bounds.height]
}

const FRAME_WIDTH: f32 = 520.0;
const FRAME_HEIGHT: f32 = 340.0;
/// The longer side of a frame with equal aspect, and the most by which it exceeds the shorter.
const SQUARE_SIDE: f32 = 400.0;
pub const MOST_ELONGATION: f64 = 4.0;

const TITLE_SIZE: f32 = 15.0;
const LABEL_SIZE: f32 = 14.0;
const SMALL_SIZE: f32 = 12.0;
/// Lowers small text so that its middle is at the given height.
const CENTRING: f32 = 4.3;

const TOP_MARGIN: f32 = 38.0;
const BOTTOM_MARGIN: f32 = 54.0;
const GAP: f32 = 14.0;
const TICK_LENGTH: f32 = 4.0;
const BAR_WIDTH: f32 = 16.0;
const KEY_WIDTH: f32 = 26.0;
const KEY_HEIGHT: f32 = 20.0;

/// A panel with its sizes and ticks settled.
struct Layout<'a> {
    panel: &'a Panel,
    /// At the origin of the page.
    viewport: Viewport,
    x_ticks: Vec<Tick>,
    y_ticks: Vec<Tick>,
    bar_ticks: Option<Vec<Tick>>,
}

impl<'a> Layout<'a> {
    fn new(panel: &'a Panel) -> Self {
        let viewport = viewport(panel);
        let Bounds { width, height, .. } = viewport.bounds;
        let uncrowded = |ticks: &Vec<Tick>| {
            let labelled: Vec<_> = ticks.iter().filter(|tick| !tick.label.is_empty()).collect();
            let room = widest(ticks) + GAP;
            labelled.windows(2).all(|pair| (pair[1].fraction - pair[0].fraction) as f32 * width >= room)
        };
        let x_ticks = (3..=8).rev().map(|parts| viewport.x.ticks(parts)).find(uncrowded);
        let parts = (height / 45.0).max(4.0) as usize;
        let bar = panel.heat_map.as_ref().map(|map| Ruler { scale: Scale::Linear, range: map.range.drawable() });
        Self {
            panel,
            viewport,
            x_ticks: x_ticks.unwrap_or_else(|| viewport.x.ticks(2)),
            y_ticks: viewport.y.ticks(parts),
            bar_ticks: bar.map(|ruler| ruler.ticks(parts)),
        }
    }

    fn left_margin(&self) -> f32 {
        (GAP + LABEL_SIZE + 3.0 * TICK_LENGTH + widest(&self.y_ticks)).max(widest(&self.x_ticks) / 2.0).ceil()
    }

    fn bar_room(&self) -> f32 {
        self.bar_ticks.as_ref().map_or(0.0, |ticks| GAP + BAR_WIDTH + 2.0 * TICK_LENGTH + widest(ticks))
    }

    fn legend_labels(&self) -> impl Iterator<Item = &String> {
        let regions = self.panel.regions.iter().map(|region| &region.label);
        regions.chain(self.panel.series.iter().map(|series| &series.label)).filter(|label| !label.is_empty())
    }

    fn width_from_frame(&self) -> f32 {
        let legend = largest(self.legend_labels().map(|label| 1.5 * GAP + KEY_WIDTH + text_width(label, SMALL_SIZE)));
        let beside = (self.bar_room() + legend).max(widest(&self.x_ticks) / 2.0);
        ((self.viewport.bounds.width + beside).max(text_width(&self.panel.title, TITLE_SIZE)) + GAP).ceil()
    }

    fn height_from_frame(&self) -> f32 {
        (self.viewport.bounds.height + BOTTOM_MARGIN).max(self.legend_labels().count() as f32 * KEY_HEIGHT + GAP)
    }

    fn regions(&self) -> impl Iterator<Item = (&Region, Colour)> {
        let regions = self.panel.regions.iter().enumerate();
        regions.map(|(index, region)| (region, Colour::nth(index)))
    }

    fn series(&self) -> impl Iterator<Item = (&Series, Colour)> {
        let series = self.panel.series.iter().zip(self.panel.regions.len()..);
        series.map(|(series, index)| (series, series.colour.unwrap_or(Colour::nth(index))))
    }

    fn draw(&self, page: &mut Page, corner: Spot) {
        // Thin lines are sharp when they run through the middle of pixels.
        let bounds = Bounds { left: corner.x + 0.5, top: corner.y + 0.5, ..self.viewport.bounds };
        let viewport = Viewport { bounds, ..self.viewport };
        self.draw_axes(page, viewport);
        page.shapes.extend(self.panel.heat_map.iter().filter_map(|map| viewport.heat_map(map)));
        page.shapes.extend(self.regions().flat_map(|(region, colour)| viewport.region(region, colour)));
        page.rule(bounds.outline(), Colour::INK);
        page.shapes.extend(self.series().flat_map(|(series, colour)| viewport.series(series, colour)));
        page.text(&self.panel.title, Spot { x: bounds.left, y: bounds.top - 12.0 }, TITLE_SIZE, Anchor::Start);
        if let Some(ticks) = &self.bar_ticks {
            draw_colour_bar(page, Bounds { left: bounds.right() + GAP, width: BAR_WIDTH, ..bounds }, ticks);
        }
        self.draw_legend(page, Spot { x: bounds.right() + self.bar_room() + GAP, y: bounds.top });
    }

    fn draw_axes(&self, page: &mut Page, viewport: Viewport) {
        let bounds = viewport.bounds;
        for Tick { fraction, label } in &self.x_ticks {
            let x = bounds.left + (*fraction as f32 * bounds.width).round();
            let at = |y| Spot { x, y };
            if !label.is_empty() {
                page.rule(vec![at(bounds.top), at(bounds.bottom())], Colour::GRID);
            }
            page.rule(vec![at(bounds.bottom()), at(bounds.bottom() + TICK_LENGTH)], Colour::INK);
            page.text(label, at(bounds.bottom() + 19.0), SMALL_SIZE, Anchor::Middle);
        }
        for Tick { fraction, label } in &self.y_ticks {
            let y = bounds.bottom() - (*fraction as f32 * bounds.height).round();
            let at = |x| Spot { x, y };
            if !label.is_empty() {
                page.rule(vec![at(bounds.left), at(bounds.right())], Colour::GRID);
            }
            page.rule(vec![at(bounds.left - TICK_LENGTH), at(bounds.left)], Colour::INK);
            page.text(label, Spot { x: bounds.left - 2.0 * TICK_LENGTH, y: y + CENTRING }, SMALL_SIZE, Anchor::End);
        }
        let centre = viewport.spot(Point { x: 0.5, y: 0.5 });
        page.text(&self.panel.x.label, Spot { y: bounds.bottom() + 40.0, ..centre }, LABEL_SIZE, Anchor::Middle);
        let at = Spot { x: bounds.left - self.left_margin() + LABEL_SIZE + 6.0, ..centre };
        let content = self.panel.y.label.clone();
        page.shapes.push(Shape::Text(Text { content, at, size: LABEL_SIZE, anchor: Anchor::Middle, turned: true }));
    }

    /// Outside the frame, where it can hide no data.
    fn draw_legend(&self, page: &mut Page, corner: Spot) {
        let mut y = corner.y - KEY_HEIGHT / 2.0;
        let mut next_key = |page: &mut Page, label: &str| {
            y += KEY_HEIGHT;
            page.text(label, Spot { x: corner.x + KEY_WIDTH + GAP / 2.0, y: y + CENTRING }, SMALL_SIZE, Anchor::Start);
            y
        };
        for (region, colour) in self.regions().filter(|(region, _)| !region.label.is_empty()) {
            let top = next_key(page, &region.label) - 6.0;
            let points = Bounds { left: corner.x, top, width: KEY_WIDTH, height: 12.0 }.outline();
            page.shapes.push(Shape::Area { loops: vec![points.clone()], colour });
            page.shapes.push(Shape::Line { points, colour, width: EDGE_WIDTH, dashed: false });
        }
        for (series, colour) in self.series().filter(|(series, _)| !series.label.is_empty()) {
            let y = next_key(page, &series.label);
            let [start, centre, end] = [0.0, 0.5, 1.0].map(|share| Spot { x: corner.x + share * KEY_WIDTH, y });
            page.shapes.push(curve(series, vec![start, end], colour));
            page.shapes.extend(series.markers.then_some(Shape::Dot { centre, colour }));
        }
    }
}

fn viewport(panel: &Panel) -> Viewport {
    let corners = panel.regions.iter().flat_map(|Region { bounds, .. }| {
        [Point { x: bounds.x.low, y: bounds.y.low }, Point { x: bounds.x.high, y: bounds.y.high }]
    });
    let points = panel.series.iter().flat_map(|series| series.points.iter().copied()).chain(corners);
    // A region may go on beyond its rectangle, so a margin around it would mislead.
    let padded = panel.regions.is_empty();
    let mut x = Ruler::fit(&panel.x, points.clone().map(|point| point.x), padded);
    let mut y = Ruler::fit(&panel.y, points.map(|point| point.y), padded);
    let [width, height] = if panel.equal_aspect {
        let longer = x.range.half_width().max(y.range.half_width());
        [&mut x, &mut y].map(|ruler| {
            ruler.range = ruler.range.widened((longer / MOST_ELONGATION - ruler.range.half_width()).max(0.0));
            (SQUARE_SIDE * (ruler.range.half_width() / longer) as f32).round()
        })
    } else {
        [FRAME_WIDTH, FRAME_HEIGHT]
    };
    Viewport { bounds: Bounds { left: 0.0, top: 0.0, width, height }, x, y }
}

fn draw_colour_bar(page: &mut Page, bounds: Bounds, ticks: &[Tick]) {
    let colours = (0..=255).rev().map(|step| Colour::on_scale(f64::from(step) / 255.0)).collect();
    page.shapes.push(Shape::Image { bounds, pixels: Pixels { columns: 1, colours } });
    page.rule(bounds.outline(), Colour::INK);
    for Tick { fraction, label } in ticks {
        let (x, y) = (bounds.right(), bounds.bottom() - (*fraction as f32 * bounds.height).round());
        page.rule(vec![Spot { x, y }, Spot { x: x + TICK_LENGTH, y }], Colour::INK);
        page.text(label, Spot { x: x + 2.0 * TICK_LENGTH, y: y + CENTRING }, SMALL_SIZE, Anchor::Start);
    }
}

fn widest(ticks: &[Tick]) -> f32 {
    largest(ticks.iter().map(|tick| text_width(&tick.label, SMALL_SIZE)))
}

fn largest(lengths: impl Iterator<Item = f32>) -> f32 {
    lengths.fold(0.0, f32::max)
}

#[derive(Default)]
struct Page {
    shapes: Vec<Shape>,
}

impl Page {
    fn rule(&mut self, points: Vec<Spot>, colour: Colour) {
        self.shapes.push(Shape::Line { points, colour, width: 1.0, dashed: false });
    }

    fn text(&mut self, content: &str, at: Spot, size: f32, anchor: Anchor) {
        if !content.is_empty() {
            self.shapes.push(Shape::Text(Text { content: content.to_owned(), at, size, anchor, turned: false }));
        }
    }
}
