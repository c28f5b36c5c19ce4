//! Whether an exact solution satisfies its equation and its data, judged at scattered points.

use super::significant;
use super::tape::{Slot, Tape};
use crate::grid::MAX_AXES;
use crate::model::{Field, Placed, Problem, Side};
use crate::symbolic::{Atom, Expr, FieldId, Uses};
use crate::syntax::{Diagnostic, Span};

/// A misfit below this share of the solution's size is put down to a cut domain or a rounded constant.
const TOLERANCE: f64 = 1e-5;
const ROUNDING: f64 = 1e-12;
const INNER_POINTS: usize = 24;
const SIDE_POINTS: usize = 6;
const ZOOMS: usize = 10;

/// Fractions of each axis, and then of the time interval.
type Point = [f64; MAX_AXES + 1];
const TIME: usize = MAX_AXES;

pub fn exact_warnings(problem: &Problem) -> Vec<Diagnostic> {
    let mut warnings = Vec::new();
    for (id, field) in problem.field_ids().zip(&problem.fields) {
        if let Some(exact) = &field.exact {
            let referee = Referee::new(problem, id, exact);
            warnings
                .extend(referee.equation().into_iter().chain(referee.initial_data()).chain(referee.boundary_data()));
        }
    }
    warnings
}

struct Referee<'p> {
    problem: &'p Problem,
    id: FieldId,
    field: &'p Field,
    exact: &'p Placed,
    solution: Balance<'p>,
    /// The largest value of the solution that was seen.
    size: f64,
    inner: Vec<Point>,
}

/// Terms that should add up to zero.
struct Balance<'p> {
    problem: &'p Problem,
    tape: Tape,
    terms: Vec<Slot>,
}

struct Misfit {
    amount: f64,
    point: Point,
}

impl<'p> Referee<'p> {
    fn new(problem: &'p Problem, id: FieldId, exact: &'p Placed) -> Self {
        let solution = Balance::new(problem, std::slice::from_ref(&exact.value));
        let mut inner: Vec<Point> = scattered(INNER_POINTS).collect();
        inner.extend(solution.towards_a_front(&inner));
        let sides = Side::all(&problem.axes).flat_map(on_side);
        let everywhere = inner.iter().copied().chain(sides).chain(scattered(SIDE_POINTS).map(at_first));
        let sizes = everywhere.map(|point| solution.sum(point).abs()).filter(|size| size.is_finite());
        let size = sizes.fold(0.0, f64::max);
        Self { problem, id, field: &problem.fields[id.0], exact, solution, size, inner }
    }

    fn equation(&self) -> Option<Diagnostic> {
        let (field, time) = (self.field, &self.problem.time);
        let rate = |order| Expr::atom(Atom::Rate { field: self.id, order });
        let left = field.inertia.iter().map(|inertia| inertia * rate(2)).chain([&field.damping * rate(1)]);
        let terms: Vec<Expr> = left.chain(field.terms.iter().map(|term| -term.value.clone())).collect();
        // A table is straight between its entries, so its derivatives say nothing.
        let mut solutions = self.problem.fields.iter().filter_map(|field| field.exact.as_ref());
        let balance = self.balance(&terms).filter(|_| solutions.all(|exact| !exact.value.has(Uses::LOOKUP)))?;
        // The residual that would change the solution by its own size over the run.
        let duration = time.end - time.start;
        let inertia = field.inertia.as_ref().map_or_else(Expr::zero, |inertia| inertia.scaled(1.0 / duration));
        let leading = Balance::new(self.problem, &[inertia + &field.damping]);
        let misfit = balance.worst(&self.inner, &|point| leading.sum(point).abs() * self.size / duration)?;
        let warning = self.warning(self.exact.span, "its equation", &misfit).also(field.equation, "the equation");
        Some(
            warning
                .hint(format!("look for a misprint; or add `forcing({})` to the equation to make it hold", field.name)),
        )
    }

    fn initial_data(&self) -> Vec<Diagnostic> {
        let duration = self.problem.time.end - self.problem.time.start;
        let rate = self.field.initial_rate.iter().map(|data| (data, self.exact.value.by_time(), self.size / duration));
        let check = |(data, wanted, size): (&Placed, Expr, f64)| {
            let balance = self.balance(&[&wanted - &data.value]).filter(|_| wanted != data.value)?;
            let mut points: Vec<Point> = self.inner.iter().copied().map(at_first).collect();
            points.extend(self.solution.towards_a_front(&points));
            // Formulas are compared between nodes, where no jump lies; tables are meant for the nodes.
            for point in points.iter_mut().filter(|_| data.value.has(Uses::LOOKUP)) {
                for (fraction, axis) in point.iter_mut().zip(&self.problem.axes) {
                    let cells = axis.cells as f64;
                    *fraction = (*fraction * cells).round().min(cells - 1.0).max(1.0) / cells;
                }
            }
            Some(self.data_warning(data.span, "the initial data", &balance.worst(&points, &|_| size)?))
        };
        [(&self.field.initial, self.exact.value.clone(), self.size)].into_iter().chain(rate).filter_map(check).collect()
    }

    /// One warning for each statement, about the first side on which it fails.
    fn boundary_data(&self) -> Vec<Diagnostic> {
        let (axes, mut warnings) = (&self.problem.axes, Vec::<Diagnostic>::new());
        for side in Side::all(axes) {
            let (conditions, length) = (&self.field.boundary[side], axes[side.axis].end - axes[side.axis].start);
            let values = conditions.dirichlet.iter().map(|each| (&each.data, Expr::field(self.id) - &each.data.value));
            for (data, residual) in values.chain(conditions.derivatives.iter().map(|each| (each, each.value.clone()))) {
                if warnings.iter().any(|known| known.span == Some(data.span)) {
                    continue;
                }
                let terms = residual.summands();
                let unit = |term: &Expr| {
                    term.split_scale().weight.abs() / length.powi(term.derivative_order(side.axis, |_| true) as i32)
                };
                let size = self.size * terms.iter().filter(|term| term.has(Uses::CURRENT)).map(unit).sum::<f64>();
                let misfit = self.balance(&terms).and_then(|balance| balance.worst(&on_side(side), &|_| size));
                warnings.extend(misfit.map(|misfit| self.data_warning(data.span, "the boundary data", &misfit)));
            }
        }
        for (index, axis) in axes.iter().enumerate().filter(|(_, axis)| axis.periodic) {
            let end = |value: f64| self.exact.value.replace(Atom::coordinate(index), &value.into());
            let balance = self.balance(&[end(axis.end), -end(axis.start)]);
            let points = on_side(Side { axis: index, upper: true });
            let misfit = balance.and_then(|balance| balance.worst(&points, &|_| self.size));
            warnings
                .extend(misfit.map(|misfit| self.data_warning(axis.span, "the periodic boundary condition", &misfit)));
        }
        warnings
    }

    /// Nothing can be said if a field has no exact solution, or if a term is written for the grid, with shifts.
    fn balance(&self, terms: &[Expr]) -> Option<Balance<'p>> {
        let terms: Vec<Expr> = terms.iter().map(|term| self.problem.on_exact(term)).collect::<Option<_>>()?;
        terms.iter().all(|term| !term.has(Uses::STENCIL)).then(|| Balance::new(self.problem, &terms))
    }

    fn data_warning(&self, span: Span, what: &str, misfit: &Misfit) -> Diagnostic {
        let warning = self.warning(span, what, misfit).also(self.exact.span, "the exact solution");
        warning.hint("correct one of the two, or the reported errors include this difference")
    }

    fn warning(&self, span: Span, what: &str, misfit: &Misfit) -> Diagnostic {
        let axes = self.problem.axes.iter().enumerate().map(|(index, axis)| (&axis.name, Atom::coordinate(index)));
        let place: Vec<String> = axes
            .chain([(&self.problem.names.time, Atom::Time)])
            .map(|(name, atom)| format!("{name} = {}", significant(self.solution.position(atom, misfit.point), 4)))
            .collect();
        let (name, amount, place) = (&self.field.name, significant(misfit.amount, 3), place.join(", "));
        Diagnostic::warning(
            span,
            format!("the exact `{name}` does not satisfy {what}: it is off by {amount} at {place}"),
        )
    }
}

impl<'p> Balance<'p> {
    fn new(problem: &'p Problem, terms: &[Expr]) -> Self {
        let mut tape = Tape::default();
        let terms = terms.iter().map(|term| tape.add(term)).collect();
        Self { problem, tape, terms }
    }

    fn position(&self, atom: Atom, point: Point) -> f64 {
        let (start, end, fraction) = match atom {
            Atom::Coordinate { axis, .. } => (self.problem.axes[axis].start, self.problem.axes[axis].end, point[axis]),
            _ => (self.problem.time.start, self.problem.time.end, point[TIME]),
        };
        start * (1.0 - fraction) + end * fraction
    }

    fn sum(&self, point: Point) -> f64 {
        let values = self.tape.evaluate(&mut |atom| self.position(atom, point));
        self.terms.iter().map(|&slot| values[slot]).sum()
    }

    /// The largest sum that is small neither beside its terms nor beside `scale`. Singular points do not count.
    fn worst(&self, points: &[Point], scale: &dyn Fn(Point) -> f64) -> Option<Misfit> {
        let misfit = |&point: &Point| {
            let values = self.tape.evaluate(&mut |atom| self.position(atom, point));
            let total = |values: &[f64]| self.terms.iter().map(|&slot| values[slot].abs()).sum::<f64>();
            let amount = self.terms.iter().map(|&slot| values[slot]).sum::<f64>().abs();
            let counts = amount > TOLERANCE * total(&values)
                && amount > TOLERANCE * scale(point)
                && amount > ROUNDING * total(&self.tape.magnitudes(&values));
            counts.then_some(Misfit { amount, point })
        };
        points.iter().filter_map(misfit).max_by(|a, b| a.amount.total_cmp(&b.amount))
    }

    /// Points that close in on the steepest change between the extremes, which scattered ones would miss.
    fn towards_a_front(&self, points: &[Point]) -> Vec<Point> {
        let mut seen: Vec<(Point, f64)> = points.iter().map(|&point| (point, self.sum(point))).collect();
        seen.retain(|(_, value)| value.is_finite());
        seen.sort_by(|a, b| a.1.total_cmp(&b.1));
        let (Some(&(mut low)), Some(&(mut high))) = (seen.first(), seen.last()) else { return Vec::new() };
        let zoom = |_| {
            let middle: Point = std::array::from_fn(|axis| low.0[axis].midpoint(high.0[axis]));
            let value = self.sum(middle);
            let is_nearer_low = (value - low.1).abs() < (value - high.1).abs();
            *if is_nearer_low { &mut low } else { &mut high } = (middle, value);
            middle
        };
        (0..ZOOMS).map(zoom).collect()
    }
}

/// Multiples of irrational numbers, which spread evenly and avoid the simple fractions where kinks lie.
fn scattered(count: usize) -> impl Iterator<Item = Point> {
    let strides = [5f64.sqrt() / 2.0 - 0.5, 3f64.sqrt(), 11f64.sqrt(), 2f64.sqrt()];
    (1..=count).map(move |index| strides.map(|stride| (index as f64 * stride).fract()))
}

fn at_first(mut point: Point) -> Point {
    point[TIME] = 0.0;
    point
}

/// The last is at the end time, when a solution has spread furthest.
fn on_side(side: Side) -> Vec<Point> {
    let mut points: Vec<Point> = scattered(SIDE_POINTS).collect();
    points.iter_mut().for_each(|point| point[side.axis] = f64::from(side.upper));
    points[SIDE_POINTS - 1][TIME] = 1.0;
    points
}
