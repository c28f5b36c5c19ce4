//! Gaussian elimination on numbers that know their errors, so that it needs no tolerance.

use super::real::Real;

/// A system in triangular form.
pub struct Elimination {
    unknowns: usize,
    pivots: Vec<Pivot>,
    /// The rows in which no coefficient can be told from zero any more.
    spent: Vec<Vec<Real>>,
}

struct Pivot {
    column: usize,
    row: Vec<Real>,
}

impl Elimination {
    /// Each row holds the coefficients of the unknowns, and then the right side if the system is to be solved.
    pub fn new(mut rows: Vec<Vec<Real>>, unknowns: usize) -> Self {
        let mut pivots = Vec::new();
        while let Some((index, column)) = choose_pivot(&rows, unknowns) {
            let pivot = rows.remove(index);
            for row in rows.iter_mut().filter(|row| !row[column].is_exactly_zero()) {
                let factor = &row[column] / &pivot[column];
                for (place, (entry, above)) in row.iter_mut().zip(&pivot).enumerate() {
                    if place == column {
                        *entry = entry.constant(0.0);
                    } else if !above.is_exactly_zero() {
                        *entry = &*entry - &factor * above;
                    }
                }
            }
            pivots.push(Pivot { column, row: pivot });
        }
        Self { unknowns, pivots, spent: rows }
    }

    pub fn rank(&self) -> usize {
        self.pivots.len()
    }

    pub fn is_consistent(&self) -> bool {
        self.spent.iter().all(|row| row[self.unknowns].is_zero())
    }

    /// The solution of the rows that gave pivots, if they determine one.
    pub fn solution(&self) -> Option<Vec<Real>> {
        let mut values: Vec<Option<Real>> = vec![None; self.unknowns];
        for Pivot { column, row } in self.pivots.iter().rev() {
            let known = values.iter().zip(row).filter_map(|(value, entry)| Some(value.as_ref()? * entry));
            values[*column] = Some(known.fold(row[self.unknowns].clone(), |rest, term| rest - term) / &row[*column]);
        }
        values.into_iter().collect()
    }
}

/// The largest entry of the row in which it stands out most. Subtracting a flatter row from that of a steep
/// exponential would drown its small entries.
fn choose_pivot(rows: &[Vec<Real>], unknowns: usize) -> Option<(usize, usize)> {
    let candidates = rows.iter().enumerate().rev().filter_map(|(index, row)| {
        let sizes =
            || row[..unknowns].iter().enumerate().filter_map(|(column, entry)| Some((entry.magnitude()?, column)));
        let (largest, column) = sizes().max()?;
        let next = sizes().filter(|&(_, other)| other != column).max();
        let lead = next.map_or(i128::MAX, |(size, _)| largest - size);
        // Of two flat rows, the one that has lost fewer bits does less harm to the rest.
        Some((lead / 16, -row[column].error(largest) as i64, index, column))
    });
    candidates.max_by_key(|&(lead, accuracy, ..)| (lead, accuracy)).map(|(.., index, column)| (index, column))
}
