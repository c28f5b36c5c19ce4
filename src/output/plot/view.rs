//! Which panels show fields on a grid.

use super::reduce::{Plane, envelope};
use super::reel::{Layers, Snapshot};
use crate::output::chart::{MOST_ELONGATION, arrange, frame_size, rounded};
use crate::output::drawing::Drawing;
use crate::output::{ChartAxis, Colour, FieldValues, Frame, HeatMap, Interval, Mesh, MeshAxis, Panel, Point, Series};

pub struct View {
    mesh: Mesh,
    /// None for curves.
    planes: Vec<Plane>,
    /// Pixels for each unit of the page.
    zoom: f32,
}

/// A field with the scale that all its panels share.
pub struct Subject {
    pub name: String,
    pub range: Interval,
}

const MOST_CURVE_POINTS: usize = 2400;
/// Up to this many nodes are marked.
const FEW_NODES: usize = 33;

impl View {
    pub fn new(mesh: &Mesh, zoom: f32) -> Self {
        Self { mesh: mesh.clone(), planes: Plane::all(mesh), zoom }
    }

    /// How many times a still picture has room for.
    pub fn most_times(&self) -> usize {
        match self.mesh.axes.len() {
            1 => 11,
            2 => 6,
            _ => 3,
        }
    }

    pub fn snapshot(&self, frame: &Frame) -> Snapshot {
        Snapshot { time: frame.time, fields: frame.fields.iter().map(|field| self.layers(field)).collect() }
    }

    /// One picture with all the `snapshots`.
    pub fn draw(&self, subjects: &[Subject], snapshots: &[Snapshot]) -> Drawing {
        let mut panels = Vec::new();
        for (field, subject) in subjects.iter().enumerate() {
            if self.planes.is_empty() {
                panels.push(self.curves(subject, field, snapshots));
            }
            for Snapshot { time, fields } in snapshots {
                let maps = self.planes.iter().zip(&fields[field]);
                panels.extend(maps.map(|(&plane, cells)| self.heat_map(subject, *time, plane, cells)));
            }
        }
        let columns = match (self.mesh.axes.len(), snapshots.len()) {
            (1, _) => subjects.len().isqrt(),
            (2, 1) if subjects.len() == 4 => 2,
            (2, times @ (2 | 4 | 5)) if subjects.len() > 1 || times == 2 => times,
            (2, 4) => 2,
            _ => 3,
        };
        arrange(&panels, columns)
    }

    fn layers(&self, field: &FieldValues) -> Layers {
        if self.planes.is_empty() {
            let curves = [&field.values].into_iter().chain(&field.exact);
            return curves.map(|values| envelope(values, MOST_CURVE_POINTS)).collect();
        }
        let cells = |&plane: &Plane| {
            let [columns, rows] = self.cells(plane);
            plane.resample(&self.mesh, &field.values, columns, rows)
        };
        self.planes.iter().map(cells).collect()
    }

    /// Columns and rows: no more than the frame has pixels, so that none is skipped in drawing.
    fn cells(&self, plane: Plane) -> [usize; 2] {
        let [width, height] = frame_size(&self.axes(plane));
        let cells =
            |axis: usize, length: f32| self.mesh.axes[axis].coordinates.len().min((length * self.zoom) as usize);
        [cells(plane.across, width), cells(plane.up, height)]
    }

    fn curves(&self, subject: &Subject, field: usize, snapshots: &[Snapshot]) -> Panel {
        let axis = &self.mesh.axes[0];
        let span = Interval::of(axis.coordinates.iter().copied());
        let curve = |label: &str, values: &[f64]| {
            let x = |index: usize| span.at(index as f64 / (values.len() - 1).max(1) as f64);
            Series::new(label, values.iter().enumerate().map(|(index, &y)| Point { x: x(index), y }))
        };
        let mut panel = Panel {
            x: ChartAxis::linear(&axis.name).within(span),
            y: ChartAxis::linear(&subject.name).within(subject.range.padded()),
            ..Panel::default()
        };
        for (index, Snapshot { time, fields }) in snapshots.iter().enumerate() {
            let values = &fields[field][0];
            let series = if snapshots.len() == 1 {
                panel.title = self.instant(*time);
                curve(if fields[field].len() > 1 { "computed" } else { "" }, values)
            } else {
                // From bright to dark as time goes on, without the yellow end that is faint on white.
                let age = 1.0 - index as f64 / (snapshots.len() - 1) as f64;
                curve(&self.instant(*time), values).coloured(Colour::on_scale(0.2 + 0.7 * age))
            };
            panel.series.push(Series { markers: values.len() <= FEW_NODES, ..series });
        }
        for (index, exact) in snapshots.iter().filter_map(|snapshot| snapshot.fields[field].get(1)).enumerate() {
            panel.series.push(curve(if index == 0 { "exact" } else { "" }, exact).dashed().coloured(Colour::INK));
        }
        panel
    }

    fn heat_map(&self, subject: &Subject, time: f64, plane: Plane, cells: &[f64]) -> Panel {
        let position = plane.position(&self.mesh).map_or(String::new(), |position| format!(", {position}"));
        let [columns, _] = self.cells(plane);
        Panel {
            title: format!("{} at {}{position}", subject.name, self.instant(time)),
            heat_map: Some(HeatMap { columns, values: cells.to_vec(), range: subject.range }),
            ..self.axes(plane)
        }
    }

    /// An empty panel for a plane. A very elongated one is stretched to fill it.
    fn axes(&self, plane: Plane) -> Panel {
        let [across, up] = [plane.across, plane.up].map(|axis| &self.mesh.axes[axis]);
        // Each node colours the cell around it.
        let span = |axis: &MeshAxis| Interval::of(axis.coordinates.iter().copied()).widened(axis.spacing / 2.0);
        let elongation = span(across).half_width() / span(up).half_width();
        Panel {
            x: ChartAxis::linear(&across.name).within(span(across)),
            y: ChartAxis::linear(&up.name).within(span(up)),
            equal_aspect: elongation.max(elongation.recip()) <= MOST_ELONGATION,
            ..Panel::default()
        }
    }

    fn instant(&self, time: f64) -> String {
        equation(&self.mesh.time_name, time)
    }
}

pub fn equation(name: &str, value: f64) -> String {
    format!("{name} = {}", rounded(value))
}
