//! `schemec emit`.

use super::Stop;
use super::arguments::{EmitOptions, Listing};
use super::console::Console;
use crate::Error;
use crate::discretize::{couplings, stencils_in_use};
use crate::grid::NodeBox;
use crate::kernel::{Code, KernelId};
use crate::model::Problem;
use crate::plan::{Assembly, Launch, Op, Pass, Place, Plan, Program, Routine, Source, Store, Table};
use crate::symbolic::{Atom, BufferId, Expr, FieldId, Level, Uses};
use crate::syntax::Diagnostic;
use clap::ValueEnum;

pub fn emit(options: &EmitOptions, console: &Console) -> Result<(), Stop> {
    let compiled = options.scheme.scheme().plan()?;
    let (problem, plan) = (&compiled.context.model.problem, &compiled.context.plan);
    let mut sections = serde_json::Map::new();
    for listing in &options.show {
        let lines = match listing {
            Listing::Weights => weights(problem).map_err(|error| Error::in_scheme(vec![error], &compiled.sources))?,
            Listing::Ir => Printer::print(problem, plan, |code, kernel| code.kernel(kernel).to_string()),
            Listing::Cranelift => Printer::print(problem, plan, Code::cranelift_ir),
            Listing::Asm => Printer::print(problem, plan, Code::machine_code),
        };
        let name = listing.to_possible_value().map_or(String::new(), |value| value.get_name().into());
        sections.insert(name, (lines.join("\n") + "\n").into());
    }
    match options.scheme.common.json {
        true => console.print_json(&sections),
        false => console.print(&sections.values().filter_map(|text| text.as_str()).collect::<Vec<_>>().join("\n")),
    }
}

fn weights(problem: &Problem) -> Result<Vec<String>, Diagnostic> {
    let mut lines = vec!["# Stencils, along the line through the middle of the grid".to_owned()];
    for listing in stencils_in_use(problem)? {
        lines.push(problem.names.show(&listing.derivative));
        for region in &listing.regions {
            let place = if region.nodes.extent(listing.axis) > 1 { "interior" } else { "side" };
            lines.push(format!("  {place}, {}:", range(&region.nodes, listing.axis)));
            if !region.value.is_affine(Uses::CURRENT) {
                lines.push(format!("    {}", problem.names.show(&region.value)));
                continue;
            }
            for coupling in couplings(&region.value) {
                let node =
                    Expr::atom(Atom::Field { field: coupling.field, level: Level::Current, offset: coupling.offset });
                let weight = coupling
                    .weight
                    .as_constant()
                    .map_or_else(|| problem.names.show(&coupling.weight), |weight| format!("{weight:?}"));
                lines.push(format!("    {:10} {weight}", problem.names.show(&node)));
            }
            let data = region.value.data_part();
            lines.extend((!data.is_zero()).then(|| format!("    {:10} {}", "plus", problem.names.show(&data))));
        }
    }
    Ok(lines)
}

fn range(nodes: &NodeBox, axis: usize) -> String {
    let (letter, range) = (["i", "j", "k"][axis], nodes.range(axis));
    if range.len() == 1 {
        format!("{letter} = {}", range.start)
    } else {
        format!("{letter} = {} to {}", range.start, range.end - 1)
    }
}

struct Printer<'a> {
    problem: &'a Problem,
    plan: &'a Plan,
    show_kernel: fn(&Code, KernelId) -> String,
    shown: Vec<KernelId>,
    lines: Vec<String>,
}

impl Printer<'_> {
    fn print(problem: &Problem, plan: &Plan, show_kernel: fn(&Code, KernelId) -> String) -> Vec<String> {
        let mut printer = Printer { problem, plan, show_kernel, shown: Vec::new(), lines: Vec::new() };
        if let Some(steps) = &plan.steps {
            printer.program("One step", &steps.main);
            steps.start.iter().for_each(|start| printer.program("A starting step", start));
        }
        if let Some(sampling) = &plan.sampling {
            printer.assembly(&sampling.own);
        }
        printer.lines
    }

    fn program(&mut self, title: &str, routine: &Routine<Program>) {
        let (program, history) = (&routine.body, &self.plan.history);
        self.lines.push(format!("# {title}"));
        let held = history
            .entries
            .iter()
            .enumerate()
            .map(|(index, &kept)| format!("buffer{index} holds {}", history.name(kept, self.problem)));
        self.lines.extend(held);
        self.tables(&routine.tables);
        let list = |buffers: &[BufferId]| {
            buffers.iter().map(|buffer| format!("buffer{}", buffer.0)).collect::<Vec<_>>().join(", ")
        };
        for op in &program.ops {
            op.pass().into_iter().for_each(|pass| self.pass(pass));
            self.lines.extend(match op {
                Op::Pass(_) => None,
                Op::Linear(solve) if solve.out.is_empty() => {
                    Some(format!("solve system {} for {}, in place", solve.system, list(&solve.rhs)))
                }
                Op::Linear(solve) => {
                    let [rhs, base, out] = [&solve.rhs, &solve.base, &solve.out].map(|buffers| list(buffers));
                    Some(format!("solve system {} for {rhs}; add {base}; store in {out}", solve.system))
                }
                Op::Newton(solve) => Some(format!(
                    "repeat, correcting {} by Newton's method with system {}",
                    list(&solve.iterate),
                    solve.system
                )),
            });
        }
        self.lines.push(format!("the next step starts from {}\n", list(&program.carry[..history.entries.len()])));
    }

    fn assembly(&mut self, routine: &Routine<Assembly>) {
        self.lines.push("# One sample of the transform, at s = symbol0 + i*symbol1".into());
        let mut parts = (0..).step_by(2).map(|first: usize| format!("output{first} + i*output{}", first + 1));
        for footprint in &routine.body.footprints {
            let ranges: String =
                (0..self.problem.axes.len()).map(|axis| format!(", {}", range(&footprint.nodes, axis))).collect();
            self.lines.push(format!("the rows of {}{ranges}", self.problem.fields[footprint.field].name));
            let weights = footprint.neighbours.iter().map(|neighbour| {
                let node =
                    Atom::Field { field: FieldId(neighbour.field), level: Level::Current, offset: neighbour.offset };
                format!("weight of {}", self.problem.names.show(&node.into()))
            });
            let meanings = weights.chain(["sum of its own weights", "right-hand side"].map(String::from));
            self.lines.extend(meanings.zip(&mut parts).map(|(meaning, parts)| format!("  the {meaning} is {parts}")));
        }
        self.tables(&routine.tables);
        self.pass(&routine.body.pass);
    }

    fn tables(&mut self, tables: &[Table]) {
        for (index, table) in tables.iter().enumerate() {
            let (Source::Given(value) | Source::Computed(value, _)) = &table.source;
            self.lines.push(format!("table{index} = {}", self.problem.names.show(value)));
        }
    }

    fn pass(&mut self, pass: &Pass) {
        for (piece, launch) in pass.pieces.iter().zip(&pass.launches) {
            let ranges: String =
                (0..self.problem.axes.len()).map(|axis| format!(", {}", range(&piece.nodes, axis))).collect();
            self.lines.push(format!("pass for {}{ranges}", pass.label));
            for prelude in piece.sharing.iter().flat_map(|sharing| &sharing.preludes) {
                prelude.launch.iter().for_each(|launch| self.kernel(&prelude.stores, launch));
            }
            self.kernel(&piece.stores, launch);
        }
    }

    fn kernel(&mut self, stores: &[Store], launch: &Launch) {
        let show = |store: &Store| format!("  {} = {}", place(store.target), self.problem.names.show(&store.value));
        self.lines.extend(stores.iter().map(show));
        let streams: Vec<String> = launch.views.iter().map(|view| place(view.place)).collect();
        let known = self.shown.iter().position(|&kernel| kernel == launch.kernel);
        self.lines.push(format!("  kernel {} on {}", known.unwrap_or(self.shown.len()), streams.join(", ")));
        if known.is_none() {
            self.shown.push(launch.kernel);
            let listing = (self.show_kernel)(&self.plan.code, launch.kernel);
            self.lines.extend(listing.lines().map(|line| format!("    {line}")));
        }
    }
}

fn place(place: Place) -> String {
    match place {
        Place::Buffer(buffer) => format!("buffer{}", buffer.0),
        Place::Table(table) => format!("table{}", table.0),
        Place::Shared(value) => format!("shared{}", value.0),
        Place::Output(output) => format!("output{output}"),
    }
}
