//! Checkpoints: what is saved, and how one of another problem is told apart.

use super::{Error, Simulation};
use crate::model::method::Integration;
use crate::model::signature::{agree, signatures};
use crate::output::{Checkpoint, NamedArray, Trait};
use crate::symbolic::number;
use crate::syntax::Diagnostic;
use std::path::Path;

impl Simulation {
    /// Refuses an option that concerns checkpoints, if the method has no state to keep in one.
    pub(crate) fn check_has_state(&self, option: &str) -> Result<(), Error> {
        let Integration::Transform(method) = &self.model().integration else { return Ok(()) };
        let fault = format!("`{option}` needs a method that takes steps, and `{}` takes none", method.description);
        let hint = "leave the option out: a transform goes from the start to any time in one go, as `--until` asks";
        Err(Error::in_scheme(vec![Diagnostic::error(method.span, fault).hint(hint)], &self.sources))
    }

    pub(crate) fn save_checkpoint(&self, path: &Path) -> Result<(), Error> {
        let signatures = signatures(self.model())
            .into_iter()
            .map(|each| NamedArray { name: signature_name(each.name), values: each.values });
        let arrays = self.run.snapshot().into_iter().chain(signatures).collect();
        Checkpoint { identity: self.identity(), step: self.run.steps_taken(), arrays }
            .save(path)
            .map_err(Error::of_file)
    }

    /// Goes on from a checkpoint, before any step has been taken.
    pub(crate) fn resume(&mut self, path: &Path) -> Result<(), Error> {
        let saved = Checkpoint::load(path).map_err(Error::of_file)?;
        let refusal = |reason: String| {
            let fault = format!("the checkpoint `{}` is from a different problem: {reason}", path.display());
            Error::plain(
                fault,
                "resume with the same file and options; the end time may differ if the step stays the same",
            )
        };
        if let Some(difference) = saved.first_difference(&self.identity()) {
            let [saved, expected] =
                [difference.saved, difference.expected].map(|value| value.unwrap_or_else(|| "none".into()));
            return Err(refusal(format!("its {} is `{saved}`, not `{expected}`", difference.name)));
        }
        for own in signatures(self.model()) {
            if !saved
                .arrays
                .iter()
                .any(|array| array.name == signature_name(own.name) && agree(&array.values, &own.values))
            {
                return Err(refusal(format!("its {} differ", own.name)));
            }
        }
        let time = &self.problem().time;
        if let Some(steps) = time.steps.filter(|steps| saved.step > steps.count) {
            let reached = number(time.start + saved.step as f64 * steps.dt);
            let fault =
                format!("the checkpoint `{}` has reached the time {reached}, which is past the end", path.display());
            return Err(Error::plain(fault, "give a later end with `--until`"));
        }
        self.run.restore(saved.step, &saved.arrays).map_err(|name| refusal(format!("it has no usable `{name}`")))
    }

    fn identity(&self) -> Vec<Trait> {
        let problem = self.problem();
        let axes = problem.axes.iter().map(|axis| {
            format!(
                "{} in [{:?}, {:?}] cells {}{}",
                axis.name,
                axis.start,
                axis.end,
                axis.cells,
                if axis.periodic { " periodic" } else { "" }
            )
        });
        let unknowns: Vec<String> =
            problem.unknowns().into_iter().map(|unknown| problem.unknown_name(unknown)).collect();
        let traits = [
            ("grid", axes.collect::<Vec<_>>().join(", ")),
            ("state", unknowns.join(", ")),
            ("start time", format!("{:?}", problem.time.start)),
            ("step", format!("{:?}", problem.time.steps.map_or(0.0, |steps| steps.dt))),
        ];
        traits.into_iter().map(|(name, value)| Trait { name: name.into(), value }).collect()
    }
}

fn signature_name(of: &str) -> String {
    format!("signature of the {of}")
}
