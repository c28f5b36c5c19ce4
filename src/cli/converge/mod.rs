//! `schemec converge`.

mod figure;
mod json;
mod options;
mod study;
mod table;

pub use options::ConvergeOptions;

use super::Stop;
use super::arguments::{Cells, Variant};
use super::console::Console;
use crate::output::Figure;
use crate::{Error, Scheme};
use study::{Column, Runner, Study};

pub fn converge(options: &ConvergeOptions, console: &Console) -> Result<(), Stop> {
    options.plot.iter().try_for_each(|path| Figure::check_writable(path)).map_err(Error::of_file)?;
    let columns = columns(options);
    let rows = rows(options, &columns[0])?;
    let schemes = |column| rows.iter().map(|row| scheme(options, column, row)).collect::<Vec<_>>();
    // A slip in the last entry should not show only after all the others have run.
    columns.iter().flat_map(schemes).try_for_each(|scheme| check(&scheme).map(drop))?;
    let mut runner = Runner::new(console, columns.len() * rows.len());
    let studies = columns.iter().map(|column| Study::run(column, &schemes(column), &mut runner));
    let studies: Vec<Study> = studies.collect::<Result<_, _>>()?;
    drop(runner);
    match options.common.json {
        true => console.print_json(&json::report(&studies))?,
        false => console.print(&table::render(&studies, options))?,
    }
    if !options.plot.is_empty() {
        let figure = figure::figure(&studies, options);
        options.plot.iter().try_for_each(|path| figure.save(path)).map_err(Error::of_file)?;
    }
    Ok(())
}

/// Every method with every combination of swept values.
fn columns(options: &ConvergeOptions) -> Vec<Column> {
    let named = options.method.iter().flat_map(|list| &list.0).cloned().map(Some);
    let methods = named.chain(options.method.is_empty().then_some(None));
    let mut columns: Vec<Column> = methods.map(|method| Column { method, params: Vec::new() }).collect();
    for sweep in &options.sweep {
        let with = |column: &Column, value: &String| {
            let mut column = column.clone();
            column.params.push([sweep.name.clone(), value.clone()]);
            column
        };
        columns = columns.iter().flat_map(|column| sweep.values.iter().map(|value| with(column, value))).collect();
    }
    columns
}

/// The refinements. Without a list they halve the spacing twice, or the step if there is no grid.
fn rows(options: &ConvergeOptions, first: &Column) -> Result<Vec<Variant>, Stop> {
    let mut steps: Vec<String> = options.dt.iter().flat_map(|list| &list.0).cloned().collect();
    let mut grids = options.cells.clone();
    if grids.is_empty() && steps.len() <= 1 {
        let own = Variant { cells: None, dt: steps.first().cloned(), method: None };
        let problem = check(&scheme(options, first, &own))?;
        let factors = [1, 2, 4].into_iter();
        match problem.time.steps.filter(|_| problem.axes.is_empty()) {
            Some(own) => steps = factors.map(|factor| format!("{:e}/{factor}", own.dt)).collect(),
            None if problem.axes.is_empty() => {}
            None => {
                grids = factors.map(|by| Cells(problem.axes.iter().map(|axis| by * axis.cells).collect())).collect()
            }
        }
    }
    if grids.len() > 1 && steps.len() > 1 && grids.len() != steps.len() {
        return Err(Stop::Misused(format!(
            "`--cells` has {} entries and `--dt` has {}; give as many of each, or a single one",
            grids.len(),
            steps.len()
        )));
    }
    let row = |index| Variant {
        cells: grids.get(index).or(grids.first()).cloned(),
        dt: steps.get(index).or(steps.first()).cloned(),
        method: None,
    };
    Ok((0..grids.len().max(steps.len()).max(1)).map(row).collect())
}

fn scheme(options: &ConvergeOptions, column: &Column, row: &Variant) -> Scheme {
    let variant = Variant { cells: row.cells.clone(), dt: row.dt.clone(), method: column.method.clone() };
    let scheme = options.common.scheme(&options.file, &variant);
    column.params.iter().fold(scheme, |scheme, [name, value]| scheme.set(name, value))
}

fn check(scheme: &Scheme) -> Result<crate::model::Problem, Error> {
    crate::api::on_large_stack(|| Ok(scheme.model()?.0.problem))
}
