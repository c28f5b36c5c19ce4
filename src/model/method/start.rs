//! The one-step method with which a multistep method starts by itself.
//!
//! It takes the step in 1, 2, …, p first-order substeps and extrapolates to substeps of no length, which gives
//! order p. A substep is implicit in the parts in which the method is, so stiff components are damped.

use super::{Method, Part, Stage, State, Weighted};

impl Method {
    pub(super) fn starter(&self, order: usize) -> Method {
        let is_factored =
            self.is_directional() && self.is_implicit_in(Part::Implicit) && !self.is_implicit_in(Part::Explicit);
        let parts = [Part::Explicit, Part::Implicit].into_iter().filter(|&part| self.applies(part));
        let stage = |terms, factor_from| Stage {
            name: "a starting substep".into(),
            span: self.span,
            terms,
            at: None,
            factor_from,
        };
        let mut stages = Vec::new();
        let mut extrapolation = Vec::new();
        for substeps in 1..=order {
            let mut previous = State::Level(0);
            for _ in 0..substeps {
                let own = State::Stage(stages.len());
                let slopes = parts.clone().map(|part| Weighted {
                    weight: 1.0 / substeps as f64,
                    state: if self.is_implicit_in(part) { own } else { previous },
                    part: Some(part),
                });
                let terms = slopes.chain([Weighted { weight: 1.0, state: previous, part: None }]).collect();
                stages.push(stage(terms, is_factored.then_some(previous)));
                previous = own;
            }
            let others = (1..=order).filter(|&other| other != substeps);
            let weight = others.map(|other| substeps as f64 / (substeps as f64 - other as f64)).product();
            extrapolation.push(Weighted { weight, state: previous, part: None });
        }
        if order > 1 {
            stages.push(stage(extrapolation, None));
        }
        Method { name: "extrapolation".into(), stages, limit: None, ..self.clone() }
    }
}
