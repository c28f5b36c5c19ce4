//! Arranges rows, in any order, on the rectangular set of points that they must fill.

use super::table::Fault;
use crate::symbolic::number;

/// The rows of a file, by column.
pub struct Points {
    pub lines: Vec<usize>,
    pub arguments: Vec<Vec<f64>>,
    pub values: Vec<f64>,
}

pub struct Rectangle {
    pub knots: Vec<Vec<f64>>,
    /// The first argument varies fastest.
    pub values: Vec<f64>,
}

pub fn arrange(points: &Points, names: &[&str]) -> Result<Rectangle, Fault> {
    let knots: Vec<Vec<f64>> = points.arguments.iter().map(|column| distinct(column)).collect();
    // Four arguments with millions of knots each still have fewer combinations than this can count.
    let place = |row: usize| {
        knots.iter().zip(&points.arguments).rev().fold(0_u128, |place, (knots, column)| {
            place * knots.len() as u128 + knots.partition_point(|&knot| knot <= column[row]) as u128 - 1
        })
    };
    let describe = |mut place: u128| {
        let coordinates = knots.iter().zip(names).map(|(knots, name)| {
            let index = place % knots.len() as u128;
            place /= knots.len() as u128;
            format!("{name} = {}", number(knots[index as usize]))
        });
        coordinates.collect::<Vec<_>>().join(", ")
    };
    let mut order: Vec<(u128, usize)> = (0..points.values.len()).map(|row| (place(row), row)).collect();
    order.sort_unstable();

    if let Some([(place, first), (_, second)]) = order.array_windows().find(|[a, b]| a.0 == b.0) {
        let message = format!("{} was already given in line {}", describe(*place), points.lines[*first]);
        return Err(Fault::at(points.lines[*second], message)
            .hint("keep one row for each point; only columns named after an axis or the time tell rows apart"));
    }
    if (order.len() as u128) < knots.iter().map(|knots| knots.len() as u128).product() {
        let gap = (0..).zip(&order).position(|(expected, &(place, _))| place != expected).unwrap_or(order.len());
        let neighbour = points.lines[order[gap.saturating_sub(1)].1];
        return Err(Fault::at(
            neighbour,
            format!("next to this row's point, there is no row for {}", describe(gap as u128)),
        )
        .hint(format!("a table needs a row for every combination of its values of {}", names.join(" and "))));
    }
    Ok(Rectangle { values: order.iter().map(|&(_, row)| points.values[row]).collect(), knots })
}

/// In increasing order. Of numbers that differ only by rounding, such as 0.3 and 0.1 + 0.2, the least is kept.
fn distinct(column: &[f64]) -> Vec<f64> {
    let mut knots = column.to_vec();
    knots.sort_unstable_by(f64::total_cmp);
    knots.dedup_by(|later, kept| *later - *kept <= 4.0 * f64::EPSILON * kept.abs());
    knots
}
