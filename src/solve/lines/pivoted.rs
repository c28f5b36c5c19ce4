use crate::solve::SolveError;

/// The factors of one banded line, found with partial pivoting.
#[derive(Default)]
pub struct Pivoted {
    width: usize,
    /// Row i holds the columns from `i - width` to `i + 2 * width`, since exchanges widen U.
    rows: Vec<f64>,
    /// Rows are scaled alike first, or the largest row would win every pivot.
    scales: Vec<f64>,
    exchanges: Vec<usize>,
}

impl Pivoted {
    /// Factors a band whose rows hold `2 * width + 1` values.
    pub fn factor(&mut self, band: &[f64], width: usize) -> Result<(), SolveError> {
        self.width = width;
        self.rows.clear();
        self.scales.clear();
        self.exchanges.clear();
        for row in band.chunks_exact(2 * width + 1) {
            let scale = 1.0 / row.iter().fold(0.0, |largest, value| value.abs().max(largest));
            self.scales.push(scale);
            self.rows.extend(row.iter().map(|value| value * scale).chain(std::iter::repeat_n(0.0, width)));
        }
        let count = self.scales.len();
        let (at, rows) = (|row, column| position(width, row, column), &mut self.rows);
        for k in 0..count {
            let (candidates, columns) = (k..count.min(k + width + 1), k..count.min(k + 2 * width + 1));
            let larger = |best, row| if rows[at(row, k)].abs() > rows[at(best, k)].abs() { row } else { best };
            let best = candidates.clone().fold(k, larger);
            self.exchanges.push(best);
            columns.clone().for_each(|column| rows.swap(at(k, column), at(best, column)));
            let reciprocal = 1.0 / rows[at(k, k)];
            if !reciprocal.is_finite() {
                return Err(SolveError::Singular);
            }
            rows[at(k, k)] = reciprocal;
            for row in candidates.skip(1) {
                let multiplier = rows[at(row, k)] * reciprocal;
                rows[at(row, k)] = multiplier;
                columns.clone().skip(1).for_each(|column| rows[at(row, column)] -= multiplier * rows[at(k, column)]);
            }
        }
        Ok(())
    }

    /// Solves in place for unknowns that lie `stride` apart.
    pub fn solve(&self, values: &mut [f64], stride: usize) {
        let (count, width) = (self.scales.len(), self.width);
        let entry = |row, column| self.rows[position(width, row, column)];
        self.scales.iter().enumerate().for_each(|(row, scale)| values[row * stride] *= scale);
        for (k, &exchange) in self.exchanges.iter().enumerate() {
            values.swap(k * stride, exchange * stride);
            let value = values[k * stride];
            (k + 1..count.min(k + width + 1)).for_each(|row| values[row * stride] -= entry(row, k) * value);
        }
        for row in (0..count).rev() {
            let columns = (row + 1..count.min(row + 2 * width + 1)).rev();
            let rest =
                columns.fold(values[row * stride], |rest, column| rest - entry(row, column) * values[column * stride]);
            values[row * stride] = rest * entry(row, row);
        }
    }
}

fn position(width: usize, row: usize, column: usize) -> usize {
    row * 3 * width + width + column
}
