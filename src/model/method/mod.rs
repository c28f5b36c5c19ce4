//! Time-stepping methods as numbers. Each stage solves
//!
//! ```text
//! Y = Σ weight·state + dt·Σ weight·part(state)
//! ```
//!
//! for its own state Y, and the last stage is the new level.

mod arguments;
mod equations;
mod lookup;
mod order;
mod select;
mod start;
mod vocabulary;

pub(super) use arguments::{bind, by_parameter};
pub use order::OrderOf;
pub use select::{Integration, Start, Stepping, integration, library_methods};
pub(super) use vocabulary::Argument;

use crate::syntax::Span;

#[derive(Clone, Debug)]
pub struct Method {
    /// With its arguments.
    pub name: String,
    pub span: Span,
    pub stages: Vec<Stage>,
    /// The number of parts that g divides into.
    pub directions: usize,
    /// The stages as the step goes to zero, if their weights depend on it.
    limit: Option<Vec<Stage>>,
}

#[derive(Clone, Debug)]
pub struct Stage {
    pub name: String,
    pub span: Span,
    pub terms: Vec<Weighted>,
    /// The time that all operators see, in steps, if it is stated.
    pub at: Option<f64>,
    /// The state from which the change is solved for, one direction at a time.
    pub factor_from: Option<State>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Weighted {
    pub weight: f64,
    pub state: State,
    /// With a part, the term is dt times that part at the state.
    pub part: Option<Part>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum State {
    /// Level n − k.
    Level(usize),
    Stage(usize),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Part {
    Explicit,
    Implicit,
    /// The share of the implicit part that goes with an axis.
    Along(usize),
}

impl Method {
    pub fn terms(&self) -> impl Iterator<Item = &Weighted> {
        self.stages.iter().flat_map(|stage| &stage.terms)
    }

    /// The k of the oldest level n − k that it reads, which is the number of steps that must start it.
    pub fn oldest_level(&self) -> usize {
        let states =
            self.terms().map(|term| term.state).chain(self.stages.iter().filter_map(|stage| stage.factor_from));
        states.map(|state| if let State::Level(lag) = state { lag } else { 0 }).max().unwrap_or(0)
    }

    /// Whether any term holds this part, be it within g.
    pub fn applies(&self, part: Part) -> bool {
        self.terms().any(|term| term.part.is_some_and(|own| self.share(own, part) != 0.0))
    }

    /// Whether some stage holds this part at its own state.
    pub fn is_implicit_in(&self, part: Part) -> bool {
        let own_terms = self.stages.iter().enumerate().flat_map(|(index, stage)| stage.own_terms(index));
        own_terms.into_iter().any(|term| term.part.is_some_and(|own| self.share(own, part) != 0.0))
    }

    /// Whether it needs the implicit part divided by direction.
    pub fn is_directional(&self) -> bool {
        self.stages.iter().any(|stage| stage.factor_from.is_some())
            || self.terms().any(|term| matches!(term.part, Some(Part::Along(_))))
    }

    /// The time that a part sees at a state, in steps from level n: the state's value when that part is 1
    /// and the others are 0.
    pub fn time(&self, part: Part, state: State) -> f64 {
        let stage = match state {
            State::Level(lag) => return -(lag as f64),
            State::Stage(stage) if stage + 1 == self.stages.len() => return 1.0,
            State::Stage(stage) => stage,
        };
        let inferred = || self.integrate(part, |lag| -(lag as f64))[stage];
        // Rounding must not make two times of one.
        let time = self.stages[stage].at.unwrap_or_else(inferred);
        let simple = (time * 720_720.0).round() / 720_720.0;
        if (time - simple).abs() < 1e-14 { simple } else { time }
    }

    /// The value of each stage when `part` is 1, the other parts are 0, and the levels are as given.
    fn integrate(&self, part: Part, level: impl Fn(usize) -> f64) -> Vec<f64> {
        let mut values: Vec<f64> = Vec::new();
        for stage in &self.stages {
            let value = |term: &Weighted| match (term.part, term.state) {
                (Some(own), _) => self.share(own, part),
                (None, State::Level(lag)) => level(lag),
                (None, State::Stage(stage)) => values[stage],
            };
            values.push(stage.terms.iter().map(|term| term.weight * value(term)).sum());
        }
        values
    }

    /// The value of the part `own` when the part `unit` is 1.
    pub fn share(&self, own: Part, unit: Part) -> f64 {
        match (own, unit) {
            (Part::Implicit, Part::Along(_)) => 1.0,
            (Part::Along(_), Part::Implicit) => 1.0 / self.directions as f64,
            _ => f64::from(own == unit),
        }
    }

    /// The same method with each factored stage written as one stage per direction, in the order of `sweeps`.
    pub fn unfactored(&self, sweeps: &[usize]) -> Method {
        let mut stages: Vec<Stage> = Vec::new();
        let mut moved: Vec<usize> = Vec::new();
        for (index, stage) in self.stages.iter().enumerate() {
            let renumber = |state| match state {
                State::Stage(old) => State::Stage(moved.get(old).copied().unwrap_or(stages.len())),
                level => level,
            };
            let mut terms: Vec<_> =
                stage.terms.iter().map(|term| Weighted { state: renumber(term.state), ..*term }).collect();
            let unfactored = |terms| Stage { terms, factor_from: None, ..stage.clone() };
            match stage.factor_from.map(renumber) {
                None => stages.push(unfactored(terms)),
                Some(base) => {
                    let own = State::Stage(stages.len());
                    // Only g is factored. An f at the stage's own state is a source, which sees the new time.
                    let factored =
                        terms.iter_mut().filter(|term| term.state == own && term.part != Some(Part::Explicit));
                    factored.for_each(|term| term.state = base);
                    for &axis in sweeps {
                        let (part, state) = (Some(Part::Along(axis)), State::Stage(stages.len()));
                        let weight = self.own_weight(index, Part::Along(axis));
                        terms.extend([
                            Weighted { weight, state, part },
                            Weighted { weight: -weight, state: base, part },
                        ]);
                        stages.push(unfactored(std::mem::replace(
                            &mut terms,
                            vec![Weighted { weight: 1.0, state, part: None }],
                        )));
                    }
                }
            }
            moved.push(stages.len() - 1);
        }
        Method { stages, limit: None, ..self.clone() }
    }

    /// The weight with which a stage holds a part at its own state.
    pub fn own_weight(&self, stage: usize, part: Part) -> f64 {
        let weight = |term: &Weighted| term.part.map_or(0.0, |own| term.weight * self.share(own, part));
        self.stages[stage].own_terms(stage).map(weight).sum()
    }

    /// The method as the step goes to zero.
    pub fn in_the_limit(&self) -> Method {
        Method { stages: self.limit.clone().unwrap_or_else(|| self.stages.clone()), limit: None, ..self.clone() }
    }
}

impl Stage {
    /// The terms that make it implicit, given its own number.
    pub fn own_terms(&self, index: usize) -> impl Iterator<Item = &Weighted> {
        self.terms.iter().filter(move |term| term.state == State::Stage(index))
    }
}

impl std::fmt::Display for Part {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        out.write_str(match self {
            Self::Explicit => "f",
            Self::Implicit => "g",
            Self::Along(axis) => ["g.x", "g.y", "g.z"][*axis],
        })
    }
}
