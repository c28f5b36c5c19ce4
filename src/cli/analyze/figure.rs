//! Stability regions and modified wave numbers.

use super::Subject;
use crate::analysis::{Recurrence, StencilAccuracy, Weights, significant};
use crate::model::method::{Part, Stepping};
use crate::output::{ChartAxis, Colour, Interval, Panel, Point, Rectangle, Region, Series};
use num_complex::Complex64;
use std::f64::consts::{PI, TAU};

/// A set of values of z, with its name in the legend.
struct Set<'a> {
    label: String,
    holds: Box<dyn Fn(Complex64) -> bool + 'a>,
}

pub fn regions(stepping: &Stepping, stiffness: &[Complex64], wants: &dyn Fn(Subject) -> bool) -> Vec<Panel> {
    let (method, zero) = (&stepping.method, Complex64::ZERO);
    let recurrence = &Recurrence::new(method, &stepping.sweeps);
    let (has_f, has_g) = (method.applies(Part::Explicit), method.applies(Part::Implicit));
    let beside = |label: String, stiff| Set { label, holds: Box::new(move |z| recurrence.is_stable(z, stiff)) };
    let mut panels = Vec::new();
    if has_f && wants(Subject::Explicit) {
        panels.push(panel(format!("{}: explicit part", method.name), &[beside("stable".into(), zero)]));
    }
    if has_g && wants(Subject::Implicit) {
        let set = Set { label: "stable".into(), holds: Box::new(move |z| recurrence.is_stable(zero, z)) };
        panels.push(panel(format!("{}: implicit part", method.name), &[set]));
    }
    if has_f && has_g && wants(Subject::Joint) {
        let sets: Vec<Set> = stiffness.iter().map(|&z| beside(format!("implicit z = {}", shown(z)), z)).collect();
        panels.push(panel("Explicit part beside a stiff one".into(), &sets));
    }
    panels
}

fn shown(z: Complex64) -> String {
    let [real, imaginary] = [z.re, z.im].map(|part| significant(part, 4));
    match (z.re, z.im) {
        (_, 0.0) => real,
        (0.0, _) => format!("{imaginary}i"),
        _ => format!("{real}+{imaginary}i").replace("+-", "-"),
    }
}

fn panel(title: String, sets: &[Set]) -> Panel {
    let bounds = frame(sets);
    let region =
        |set: &Set| Region::from_predicate(&set.label, bounds, |Point { x, y }| (set.holds)(Complex64::new(x, y)));
    let mut regions: Vec<Region> = sets.iter().map(region).collect();
    // A stiffer part usually widens the region, which must not cover the narrower ones.
    regions.reverse();
    let line = |ends: [Point; 2]| Series::new("", ends).dashed().coloured(Colour([140; 3]));
    let mut series =
        vec![line(bounds.x.ends().map(|x| Point { x, y: 0.0 })), line(bounds.y.ends().map(|y| Point { x: 0.0, y }))];
    series.extend(bare_segment(sets, bounds.y));
    let (x, y) = (ChartAxis::linear("Re z, z = λ·dt").within(bounds.x), ChartAxis::linear("Im z").within(bounds.y));
    Panel { title, x, y, equal_aspect: true, regions, series, ..Panel::default() }
}

/// The part of the imaginary axis that is stable while nothing beside it is, as with the leapfrog method.
fn bare_segment(sets: &[Set], range: Interval) -> Option<Series> {
    let [set] = sets else { return None };
    let is_bare = |y| [-1e-4, 0.0, 1e-4].map(|x| (set.holds)(Complex64::new(x, y))) == [false, true, false];
    let heights = (0..=600).map(|index| range.at(f64::from(index) / 600.0));
    let points: Vec<Point> = heights.map(|y| Point { x: if is_bare(y) { 0.0 } else { f64::NAN }, y }).collect();
    let is_long = points.iter().filter(|point| point.x == 0.0).count() > 20;
    is_long.then(|| Series::new("", points).coloured(Colour::nth(0)))
}

/// A square around the origin and the edges of the sets, or around their near part if they have no end.
fn frame(sets: &[Set]) -> Rectangle {
    const RAYS: u32 = 48;
    const UNBOUNDED: f64 = 4.0;
    let mut edges = vec![Complex64::ZERO];
    for set in sets {
        let ray = |index| Complex64::from_polar(1.0, TAU * f64::from(index) / f64::from(RAYS));
        let is_far_stable = |index| (set.holds)(ray(index) * 1e6);
        if (0..RAYS).any(|index| is_far_stable(index) != is_far_stable(0)) {
            edges.extend([Complex64::new(-UNBOUNDED, -UNBOUNDED), Complex64::new(UNBOUNDED, UNBOUNDED)]);
            continue;
        }
        for index in 0..RAYS {
            let inwards = (0..400).map(|step| ray(index) * 1e6 * 0.955f64.powi(step));
            let far = is_far_stable(index);
            edges.extend(inwards.into_iter().find(|&z| (set.holds)(z) != far));
        }
    }
    let (x, y) = (Interval::of(edges.iter().map(|z| z.re)), Interval::of(edges.iter().map(|z| z.im)));
    let half = Some(1.25 * x.half_width().max(y.half_width())).filter(|&half| half > 0.0).unwrap_or(1.0);
    let around = |range: Interval| Interval { low: range.at(0.5) - half, high: range.at(0.5) + half };
    Rectangle { x: around(x), y: around(y) }
}

/// The modified wave numbers, and their relative errors, in which a fit shows as a dip.
pub fn wave_numbers(stencils: &[StencilAccuracy]) -> [Panel; 2] {
    const POINTS: u32 = 600;
    let curve = |label: String, weights: &Weights, height: &dyn Fn(Complex64, f64) -> f64| {
        let angles = (1..=POINTS).map(|index| PI * f64::from(index) / f64::from(POINTS));
        Series::new(label, angles.map(|x| Point { x, y: height(weights.wave_number(x), x) }))
    };
    let curves = |height: &dyn Fn(Complex64, f64) -> f64| {
        let mut series = Vec::new();
        for (index, StencilAccuracy { name, weights, classical, .. }) in stencils.iter().enumerate() {
            let plain = classical.iter().map(|weights| curve(format!("{name}, polynomial"), weights, height).dashed());
            let own = std::iter::once(curve(name.clone(), weights, height));
            series.extend(own.chain(plain).map(|series| series.coloured(Colour::nth(index))));
        }
        series
    };
    let mut numbers = curves(&|modified, _| modified.re);
    for (index, stencil) in stencils.iter().enumerate() {
        let damping = curve(format!("{}, imaginary part", stencil.name), &stencil.weights, &|modified, _| modified.im);
        if damping.points.iter().any(|point| point.y.abs() > 1e-3) {
            numbers.push(damping.coloured(Colour::nth(stencils.len() + index)));
        }
    }
    numbers.push(Series::new("exact", [0.0, PI].map(|x| Point { x, y: x })).dashed().coloured(Colour::INK));
    let errors = curves(&|modified, angle| ((modified - angle).norm() / angle).max(1e-8));
    let x = ChartAxis::linear("wave number × spacing").within(Interval { low: 0.0, high: PI });
    let panel = |title: &str, y, series| Panel { title: title.into(), x: x.clone(), y, series, ..Panel::default() };
    [
        panel("Modified wave number", ChartAxis::linear("modified wave number × spacing"), numbers),
        panel("Error of the wave number", ChartAxis::log("relative error"), errors),
    ]
}
