//! What one step hands to the next: states of earlier levels, and the parts at them.

use super::operators::{Operators, oldest_level};
use crate::model::Problem;
use crate::model::method::{Method, Part, State, Weighted};
use crate::symbolic::{Atom, BufferId, Expr, FieldId, Instant, Level, Uses, number};

/// Entry k is buffer k.
pub struct History {
    pub entries: Vec<Kept>,
    pub blends: Vec<Blend>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Kept {
    pub unknown: FieldId,
    pub lag: usize,
    /// The blend of parts at that level, or `None` for the state itself.
    pub blend: Option<usize>,
}

/// Parts that are always used in one proportion, and so share a buffer. The first has the weight 1.
#[derive(Clone, Debug, PartialEq)]
pub struct Blend(pub Vec<(Part, f64)>);

impl Blend {
    /// The fewest blends for some uses, each of which is the terms of one stage at one state.
    pub fn cover(uses: &[Vec<Weighted>]) -> Vec<Blend> {
        let column = |part: Part| -> Vec<f64> {
            uses.iter()
                .map(|terms| terms.iter().filter(|term| term.part == Some(part)).map(|term| term.weight).sum())
                .collect()
        };
        let mut parts: Vec<Part> = uses.iter().flatten().filter_map(|term| term.part).collect();
        parts.sort();
        parts.dedup();
        let mut blends: Vec<Blend> = Vec::new();
        for part in parts {
            let own = column(part);
            let ratio_to = |blend: &Blend| {
                let leader = column(blend.leader());
                let ratio =
                    own.iter().zip(&leader).find(|(_, leader)| **leader != 0.0).map(|(own, leader)| own / leader)?;
                own.iter()
                    .zip(&leader)
                    .all(|(own, leader)| (own - ratio * leader).abs() <= 4.0 * f64::EPSILON * own.abs())
                    .then_some(ratio)
            };
            match blends.iter_mut().find_map(|blend| Some((ratio_to(blend)?, blend))) {
                Some((ratio, blend)) => blend.0.push((part, ratio)),
                None => blends.push(Blend(vec![(part, 1.0)])),
            }
        }
        blends
    }

    pub fn leader(&self) -> Part {
        self.0[0].0
    }

    pub fn holds(&self, part: Part) -> bool {
        self.0.iter().any(|(own, _)| *own == part)
    }

    pub fn affects(&self, unknown: FieldId, operators: &Operators) -> bool {
        self.0.iter().any(|(part, _)| operators.has_slope(*part, unknown))
    }
}

impl History {
    pub fn new(problem: &Problem, method: &Method, operators: &Operators) -> Self {
        let is_kept = |term: &Weighted| term.part.is_some_and(|part| !operators.reads_stored_levels(part));
        let lag = |state| if let State::Level(lag) = state { lag } else { 0 };
        let at_lag = |terms: &[Weighted], wanted| {
            terms.iter().filter(|term| is_kept(term) && lag(term.state) == wanted).copied().collect()
        };
        let uses =
            method.stages.iter().flat_map(|stage| (1..=method.oldest_level()).map(|lag| at_lag(&stage.terms, lag)));
        let blends = Blend::cover(&uses.collect::<Vec<_>>());

        let states = method.terms().filter(|term| !is_kept(term)).map(|term| term.state);
        let bases = method.stages.iter().filter_map(|stage| stage.factor_from);
        let mut history =
            Self::of_states(problem, states.chain(bases).map(lag).fold(operators.oldest_level(), usize::max));
        for (index, blend) in blends.iter().enumerate() {
            let oldest = method
                .terms()
                .filter(|term| term.part == Some(blend.leader()))
                .map(|term| lag(term.state))
                .max()
                .unwrap_or(0);
            for unknown in problem.unknowns().into_iter().filter(|&unknown| blend.affects(unknown, operators)) {
                history.entries.extend((1..=oldest).map(|lag| Kept { unknown, lag, blend: Some(index) }));
            }
        }
        Self { blends, ..history }
    }

    /// The states back to level n − `oldest`, or further if observations read them.
    pub fn of_states(problem: &Problem, oldest: usize) -> Self {
        let observed = problem
            .observations
            .iter()
            .map(|each| &each.value)
            .chain(problem.reductions.iter().map(|each| &each.operand));
        let by_hand = problem.stencils.iter().filter_map(|stencil| match &stencil.rule {
            crate::model::Rule::ByHand(body) => oldest_level(body),
            _ => None,
        });
        let oldest = observed.filter_map(|placed| oldest_level(&placed.value)).chain(by_hand).fold(oldest, usize::max);
        let unknowns = problem.unknowns();
        let entries =
            (0..=oldest).flat_map(|lag| unknowns.iter().map(move |&unknown| Kept { unknown, lag, blend: None }));
        Self { entries: entries.collect(), blends: Vec::new() }
    }

    pub fn buffer(&self, kept: Kept) -> Option<BufferId> {
        self.entries.iter().position(|entry| *entry == kept).map(BufferId)
    }

    /// A stored level that only a condition on a stored level reads is taken as the oldest there is.
    pub fn state(&self, unknown: FieldId, lag: usize) -> BufferId {
        (0..=lag).rev().find_map(|lag| self.buffer(Kept { unknown, lag, blend: None })).expect("level n is always kept")
    }

    /// A discretised expression on the buffers of a state, at a time in steps from level n.
    pub fn bind(&self, expr: &Expr, state: impl Fn(FieldId) -> BufferId, time: f64) -> Expr {
        on_buffers(&at_time(expr, time), |field, level| match level {
            Level::Current => state(field),
            Level::Stored(lag) => self.state(field, lag),
        })
    }

    /// What a checkpoint calls an entry, such as `u[n-1]` or `u: f[n-2]`.
    pub fn name(&self, kept: Kept, problem: &Problem) -> String {
        let level = if kept.lag == 0 { "[n]".into() } else { format!("[n-{}]", kept.lag) };
        let unknown = problem.unknown_name(kept.unknown);
        let Some(blend) = kept.blend else { return unknown + &level };
        let term = |&(part, weight): &(Part, f64)| {
            if weight == 1.0 { format!("{part}{level}") } else { format!("{}*{part}{level}", number(weight)) }
        };
        format!("{unknown}: {}", self.blends[blend].0.iter().map(term).collect::<Vec<_>>().join(" + "))
    }
}

pub fn at_time(expr: &Expr, steps: f64) -> Expr {
    expr.replace(Atom::Time, &Atom::Instant(Instant::after(steps)).into())
}

fn on_buffers(expr: &Expr, buffer: impl Fn(FieldId, Level) -> BufferId) -> Expr {
    expr.substitute(Uses::FIELDS, |atom| match atom {
        Atom::Field { field, level, offset } => Some(Atom::Buffer { buffer: buffer(field, level), offset }.into()),
        _ => None,
    })
}
